"""`solve --out-format vroom`: answering as VROOM does, also when the input is bad."""

import contextlib
import json
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from routerace.harness.cli.arguments import require_writable, save
from routerace.harness.runs.status import Status, in_words
from routerace.instances.errors import InputError, unknown

if TYPE_CHECKING:
    from routerace.harness.runs.result import Result
    from routerace.instances.model import Instance


@dataclass
class Answer:
    """VROOM's output, which goes to the file `out` or else to standard output."""

    out: Path | None
    began: float = field(default_factory=time.perf_counter)
    loading: float = 0.0

    def accept(self, instance: "Instance") -> None:
        """Note that the instance has been read, and refuse it if the output could not state its plans."""
        from routerace.instances.routing.formats.vroom import output

        output.require_statable(instance)
        self.loading = time.perf_counter() - self.began

    def give(self, instance: "Instance", result: "Result") -> None:
        from routerace.instances.routing.formats.vroom import output

        if result.solution is None:
            code = output.INPUT_ERROR if result.status == Status.UNSUPPORTED else output.INTERNAL_ERROR
            self.write(output.failure(code, result.error or in_words(result.status)))
        else:
            self.write(
                output.report(
                    output.require_statable(instance), result.solution, self.loading, result.seconds
                )
            )

    def write(self, data: dict[str, Any]) -> None:
        from routerace.instances.text import write_atomically

        text, out = json.dumps(data), self.out
        if out is None:
            print(text, flush=True)
        else:
            save(out, lambda: write_atomically(out, f"{text}\n"))


@contextlib.contextmanager
def answering(
    out_format: str | None, out: Path | None, as_json: bool, inputs: list[Any]
) -> Iterator[Answer | None]:
    """An `Answer` if that format is asked for. Bad input is then reported in it too, but over none of the inputs."""
    if out_format is None:
        yield None
        return
    if out_format.lower() != "vroom":
        raise InputError(unknown("--out-format", out_format, ["vroom"]))
    if as_json and out is None:
        raise InputError("--json and --out-format both write to standard output; add --out FILE")
    require_writable(out)
    try:
        yield Answer(out)
    except InputError as error:
        from routerace.instances.routing.formats.vroom import output
        from routerace.instances.routing.formats.vroom.matrices import RoutingError

        code = output.ROUTING_ERROR if isinstance(error, RoutingError) else output.INPUT_ERROR
        is_input = out is not None and any(_is_same_file(out, each) for each in inputs if each)
        with contextlib.suppress(InputError):
            Answer(None if is_input else out).write(output.failure(code, str(error)))
        raise


def _is_same_file(one: Path, other: Any) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)
