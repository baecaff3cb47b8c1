"""Finding the files that a user's solver draws on, by reading its sources, scripts and binaries.

Imports inside functions and programs behind wrappers show nowhere else. What is put together at run time
cannot be seen; an experiment names that in `depends`.
"""

import ast
import contextlib
import glob
import os
import re
import shutil
import subprocess
import sys
import warnings
from collections.abc import Iterable, Sequence
from importlib.machinery import all_suffixes
from pathlib import Path

from routerace.harness.custom.paths import files_below, is_code, is_own, start_of

_WORD = re.compile(r"[\w./~+@*-]+")
_INTERPRETER = re.compile(r"(python|pypy)[\d.]*|(ba|da|z)?sh|env|java|Rscript|julia|node|perl|ruby|uv|conda")
_SCRIPT_ENDINGS = (".sh", ".jl", ".r", ".js", ".pl", ".rb")
_OWN_THREADS = re.compile(r"multiprocessing|concurrent|joblib|prange|(\w+_)?num_threads", re.IGNORECASE)


def is_interpreter(path: str) -> bool:
    return bool(_INTERPRETER.fullmatch(os.path.basename(path)))


def locate(module: str, roots: Sequence[str]) -> list[str]:
    """The files that importing a module would run: those of its packages, and last its own."""
    parts = module.split(".")
    for root in roots:
        stems = [os.path.join(root, *parts[: depth + 1]) for depth in range(len(parts))]
        forms = [f"{stems[-1]}/__init__.py", *(stems[-1] + suffix for suffix in all_suffixes())]
        if own := next(filter(os.path.isfile, forms), None):
            return [*filter(os.path.isfile, (f"{stem}/__init__.py" for stem in stems[:-1])), own]
    return []


def parsed(path: str) -> ast.Module:
    """A source that cannot be parsed counts as empty: importing it will say what is wrong."""
    with warnings.catch_warnings(), contextlib.suppress(SyntaxError, ValueError, OSError, RecursionError):
        warnings.simplefilter("ignore")
        return ast.parse(Path(path).read_bytes())
    return ast.Module([], [])


class Dependencies:
    """Grows as it is told of modules, files and words. Paths start from `folder`, and modules from `roots`."""

    def __init__(self, folder: Path, roots: Sequence[str] = ()) -> None:
        self._code: set[str] = set()
        self._in_packages: set[str] = set()
        self._unfound_libraries: set[str] = set()
        self.data: set[str] = set()
        """Other files that the code names. It may read them, or write them."""
        self.packages: set[str] = set()
        """The installed packages that the code imports."""
        self.has_own_threads = False
        """Whether the code starts processes or threads to use several cores."""
        self._folder, self._roots = str(folder), list(roots)
        self._walked: set[str] = set()

    @property
    def code(self) -> set[str]:
        """Sources, scripts, programs and libraries."""
        libraries = {path for path in self.data if os.path.basename(path) in self._unfound_libraries}
        return self._code | self._in_packages | libraries

    def add_module(self, name: str) -> None:
        self.add_name(top := name.partition(".")[0])
        if top in sys.builtin_module_names or top == "routerace":
            return
        files = [file for file in locate(name, self._roots) if is_own(file)]
        if not files and name == top and top not in sys.stdlib_module_names:
            self.packages.add(top)
        if files:
            self.add_loaded(name, files[-1])
        for file in files:
            self.add_code(file)

    def add_loaded(self, name: str, file: str) -> None:
        """A module whose file is known. If it is in a package, all code of that counts."""
        levels = name.count(".") + file.endswith("/__init__.py")
        if (
            0 < levels < len(Path(file).parents)
            and Path(file).parents[levels - 1].name == name.partition(".")[0]
        ):
            self._add_folder(str(Path(file).parents[levels - 1]))
        self.add_code(file)

    def add_name(self, name: str) -> None:
        """An identifier or a string in the code."""
        self.has_own_threads |= bool(_OWN_THREADS.fullmatch(name))

    def add_code(self, path: str) -> None:
        if path in self._code or is_interpreter(path):
            return
        self._code.add(path)
        if path.endswith(".py") or _first_line_names_python(path):
            self._read_python(path)
        elif start_of(path) == b"\x7fELF":
            self._read_binary(path)
        elif start_of(path).startswith(b"#!") or path.lower().endswith(_SCRIPT_ENDINGS):
            text = re.sub(r"(?m)^\s*#.*", "", Path(path).read_text(errors="replace"))
            self.add_command_text(text, os.path.dirname(path))

    def add_command_text(self, text: str, beside: str) -> None:
        """Words as a shell would see them: paths, programs on the search path, and `python -m` modules."""
        words = _WORD.findall(text)
        # What follows a variable: $HERE/build/solver, or $(dirname "$0")/solver.
        self.add_strings([*words, *re.findall(r"""(?:\$\w+|[)}"`])/([\w./+@-]+)""", text)], beside)
        for before, word in zip(["", *words], words, strict=False):
            if before == "-m":
                self._roots += [self._folder, beside]
                self.add_module(word)
                self.add_module(f"{word}.__main__")
        for word in re.findall(r"(?m)(?:^|[;|&]|\bexec\b)\s*([\w.+-]+)\s", text):
            if (program := shutil.which(word)) and is_own(program):
                self.add_code(os.path.abspath(program))

    def add_strings(self, strings: Iterable[str], beside: str) -> None:
        """Take in the files and folders that these name, also where a path is put together from several."""
        names = {os.path.expanduser(text) for text in strings if text.strip("./*~ ") and text.isprintable()}
        names = {name for name in names if len(name) < 300}
        for name in filter(os.path.isabs, names):
            if os.path.isfile(name) and is_own(name) and is_code(name):
                self.add_code(os.path.normpath(name))
        relative = sorted(name for name in names if not os.path.isabs(name))
        bases = list(dict.fromkeys([self._folder, beside]))
        if beside != self._folder:
            bases.append(os.path.dirname(beside))  # as in Path(__file__).parents[1] / "data"
        for base in bases:
            for path in _named(relative, base):
                if os.path.isdir(path) and os.path.realpath(path) not in map(os.path.realpath, bases):
                    bases.append(path)
                    if not f"{self._folder}/".startswith(f"{path}/"):
                        self.data.update(files_below(path))
                elif os.path.isfile(path) and is_code(path):
                    self.add_code(path)
                elif os.path.isfile(path):
                    self.data.add(path)

    def _add_folder(self, package: str) -> None:
        if package not in self._walked:
            self._walked.add(package)
            for path in files_below(package):
                if is_code(path):
                    self._in_packages.add(path)
                else:
                    self.data.add(path)

    def _read_python(self, path: str) -> None:
        beside, strings = os.path.dirname(path), []
        if beside not in self._roots and not os.path.exists(f"{beside}/__init__.py"):
            self._roots.append(beside)
        for node in ast.walk(parsed(path)):
            match node:
                case ast.Import(names=names):
                    for alias in names:
                        self.add_module(alias.name.partition(".")[0])
                        self.add_module(alias.name)
                case ast.ImportFrom(module=module, names=names, level=0) if module:
                    for name in (
                        module.partition(".")[0],
                        module,
                        *(f"{module}.{each.name}" for each in names),
                    ):
                        self.add_module(name)
                case ast.ImportFrom(module=module, names=names, level=level):
                    root = [os.path.normpath(os.path.join(path, *[".."] * level))]
                    for name in (
                        module or "",
                        *(f"{module or ''}.{each.name}".lstrip(".") for each in names),
                    ):
                        for file in locate(name, root) if name else ():
                            self.add_code(file)
                case ast.Call(
                    func=ast.Name(id="import_module") | ast.Attribute(attr="import_module"),
                    args=[ast.Constant(value=str(name)), *_],
                ):
                    self.add_module(name)
                case ast.Name(id=name) | ast.Attribute(attr=name):
                    self.add_name(name)
                case ast.keyword(arg="parallel", value=ast.Constant(value=True)):
                    self.has_own_threads = True
                case ast.Constant(value=str(text)):
                    self.add_name(text)
                    strings += words_of(text)
                case ast.JoinedStr(values=parts):
                    pattern = "".join(
                        str(part.value) if isinstance(part, ast.Constant) else "*" for part in parts
                    )
                    strings += words_of(pattern)
        self.add_strings(strings, beside)

    def _read_binary(self, path: str) -> None:
        try:
            listing = subprocess.run(
                ["ldd", path], cwd=self._folder, capture_output=True, text=True, timeout=20
            )
        except (OSError, subprocess.TimeoutExpired):
            return
        for name, found in re.findall(r"(?m)^\s*(\S+)(?: => (.+?))?(?: \(0x\w+\))?$", listing.stdout):
            if found == "not found":  # a wrapper will set the search path
                self._unfound_libraries.add(name)
            elif os.path.isfile(
                library := os.path.abspath(os.path.join(self._folder, found or name))
            ) and is_own(library):
                self._code.add(library)


def words_of(text: str) -> list[str]:
    """A string may be a path, or a command line that holds some. Prose names no files."""
    return (
        [text]
        if "\n" in text
        else [text, *(word for word in text.split() if "/" in word or "." in word[:-1])]
    )


def _named(names: list[str], base: str) -> list[str]:
    paths = []
    for name in names:
        if "*" not in name:
            paths.append(os.path.normpath(os.path.join(base, name)))
        elif re.search(r"\w\w", name):
            paths += [os.path.normpath(os.path.join(base, each)) for each in glob.glob(name, root_dir=base)]
    return [path for path in paths if os.path.exists(path) and is_own(path)]


def _first_line_names_python(path: str) -> bool:
    if not start_of(path).startswith(b"#!"):
        return False
    with open(path, "rb") as file:
        return b"python" in file.readline(200)
