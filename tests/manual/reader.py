"""Follows a page of the manual as its reader would, in the working folder.

What is done with a fenced block depends on the paragraph before it, and else on its language:

- "Save … as `NAME`:" writes it to that file, and "… to the end of `NAME`:" appends it.
- `<!-- not run: WHY -->` passes over it.
- `sh` is run. Each command must succeed, unless its comment says "exits with N".
- `python` is run, in one namespace for the page. A comment after a `print` is what that must print.
- `text` shows lines that the last block must have printed. Spacing is free, and … stands for anything.
"""

import contextlib
import io
import re
import shlex
import subprocess
from pathlib import Path

from typer.testing import CliRunner

from routerace.harness.cli import app

ROOT = Path(__file__).parents[2]
_BLOCK = re.compile(r"((?:^(?!```).+\n)*)\n?^```(\w*)\n((?s:.*?))^```\n", re.MULTILINE)
_FILE = re.compile(r"(Save [^.]* as|to the end of) `([^`]+)`:$")


def page(name, section=None):
    """Its text, or that from a heading up to the next one."""
    text = (ROOT / name).read_text("utf-8")
    return text if section is None else re.split(r"\n##+ ", text.split(f"# {section}\n")[1])[0]


def follow(text):
    """Returns all that was printed."""
    outputs, namespace = [], {}
    for before, language, body in _BLOCK.findall(text):
        if "<!-- not run:" in before:
            continue
        if file := _FILE.search(" ".join(before.split())):
            with open(file[2], "w" if file[1].startswith("Save") else "a", encoding="utf-8") as output:
                output.write(body)
        elif language == "sh":
            outputs.append("".join(map(_command, body.replace("\\\n", "").splitlines())))
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(body, namespace)
            outputs.append(printed.getvalue())
            _assert_shown(re.findall(r"^print\(.*\)  # (.+)", body, re.MULTILINE), outputs[-1])
        else:
            assert language == "text", f"nothing says what to do with this block:\n{body}"
            _assert_shown(body.splitlines(), outputs[-1])
    return "".join(outputs)


def _command(line):
    """Plain calls of routerace stay in this process, so that all share its imports and one Ray."""
    if line.startswith("routerace "):
        arguments = shlex.split(line, comments=True)[1:]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False, env={"COLUMNS": "200"})
        status, output = result.exit_code, result.output
    else:
        done = subprocess.run(["sh", "-ec", line], capture_output=True, text=True, timeout=300)
        status, output = done.returncode, done.stdout + done.stderr
    stated = re.search(r"# exits with (\d+)", line)
    assert status == (int(stated[1]) if stated else 0), f"{line}\n{output}"
    return output


def _assert_shown(lines, output):
    printed = [" ".join(line.split()) for line in output.splitlines()]
    for line in lines:
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("…"))
        assert any(re.fullmatch(pattern, each) for each in printed), f"{line!r} is not in:\n{output}"
