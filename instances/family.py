"""What a problem family supplies: its model, checker, file formats, suites and generator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from routerace.instances.model import Instance, Part, Rounding, Solution, Verdict
from routerace.instances.text import Source

InstanceT = TypeVar("InstanceT", bound=Instance)


class Options(Part):
    """How to read an instance: the `--option` values. Each family adds its own; None leaves things be."""

    rounding: Rounding | None = None
    objective: str | None = None


@dataclass(frozen=True)
class Format(Generic[InstanceT]):
    name: str
    matches: Callable[[Source], bool]
    """A quick look at the content. It should also claim a spoilt file, so that `read` can say why."""
    read: Callable[[Source, Any], InstanceT]
    """Read with the family's options, of which it heeds only those that the reading itself needs."""
    folder: bool = False
    """Whether an instance is a folder. Only such formats are shown folders."""
    json: bool = False
    """Whether an instance is a JSON object. Only such formats are shown those."""
    write: Callable[[InstanceT], str] | None = None
    """The text of a file. The loader reads it back, and refuses a conversion that lost anything."""
    suffix: str = ""
    options: tuple[str, ...] = ()
    """The options that mean something only to this format, and are refused for any other."""
    cautions: Callable[[InstanceT], list[str]] = lambda instance: []
    """What someone must know who reads the written file with another program."""
    may_match: Callable[[Source], bool] = lambda source: False
    """A looser look, taken only at a file that no format matches."""


@dataclass(frozen=True)
class Suite(Generic[InstanceT]):
    """A published set. Its members and their values are listed in the family's `catalog` folder."""

    name: str
    credit: str
    rounding: Rounding = "none"
    adapt: Callable[[InstanceT], InstanceT] | None = None
    """Bring a file of this suite into the suite's units and conventions, where it does not tell them."""
    fits: Callable[[InstanceT], bool] = lambda instance: True
    """Whether an instance is of this suite's kind, which a match by name and size alone must be."""
    name_in_file: Callable[[str], str] = lambda name: name
    """What the file of a member calls it."""
    derive: Callable[[str, Callable[[str], Any]], InstanceT] | None = None
    """For members with no file of their own: build one from its name and a loader of suite ids."""
    needs: tuple[str, ...] = ()
    """The suites whose files `derive` loads."""


@dataclass(frozen=True)
class Family(Generic[InstanceT]):
    name: str
    model: type[InstanceT]
    solution: type[Part]
    """The shape of a solution. Users' solutions are held to it before the checker sees them."""
    check: Callable[[InstanceT, Solution], Verdict]
    describe: Callable[[InstanceT, Solution], str]
    """A feasible solution as a plan that a person can read in a terminal."""
    facts: Callable[[InstanceT], Mapping[str, Any]]
    """The counts and attributes that `routerace instances info` prints."""
    formats: tuple[Format[InstanceT], ...]
    suites: tuple[Suite[InstanceT], ...]
    recipe: type[Part]
    """The settings of the generator, all with defaults and descriptions."""
    generate: Callable[[Any, int], InstanceT]
    """Make an instance from a recipe and a seed."""
    options: type[Options] = Options
    configure: Callable[[InstanceT, Any], InstanceT] = lambda instance, options: instance
    """Apply the family's own options. `rounding` and `objective` are applied for it, afterwards."""
    essence: Callable[[InstanceT], Any] = lambda instance: instance.dump(exclude={"name", "rounding"})
    """The data that a conversion must keep, as JSON data: all but names and the rounding."""
    obstacles: Callable[[InstanceT], list[str]] = lambda instance: []
    """Proofs, in words, that the instance has no solution. With any, no search starts."""
    warm_up: Callable[[InstanceT], None] = lambda instance: None
    """Import what the checker may need for this instance, so that no run pays for that with its time."""
    explain: Callable[[InstanceT, Solution], list[str]] = lambda instance, solution: []
    """Notes on a feasible solution that are too slow for the checker to make each time."""
    read_solution: Callable[[InstanceT, Source], Solution] | None = None
    """Read a solution file that is not JSON."""
    as_start: Callable[[InstanceT, Solution], tuple[Solution, list[str]]] | None = None
    """Drop from a plan all that the instance lacks, and say what. Without it, a start must be feasible."""
    remember: Callable[[InstanceT, Any], InstanceT] = lambda instance, given: instance
    """The same instance, which shows later plans against this one: a file, a solution or a result."""
    earlier_plan: Callable[[InstanceT], Solution | None] = lambda instance: None
    """What is left of the plan that an instance remembers, as a start."""
    renumber: Callable[[InstanceT, Solution], Solution] = lambda instance, solution: solution
    """The same plan, in which vehicles are called as they were in that one."""
    compare: Callable[[InstanceT, Solution], list[str]] = lambda instance, solution: []
    """How a plan compares with that one, in lines."""
    foreign_solution: Callable[[InstanceT, Source], Solution | None] = lambda instance, source: None
    """Read a JSON object that holds a solution in another program's shape. None if it does not."""
    own_start: Callable[[Source, InstanceT], Solution | None] = lambda source, instance: None
    """The plan to start from that the file of an instance holds, if any."""
    stated_objective: Callable[[Source], str | None] = lambda source: None
    """The objective that such a file claims, as it is written there."""
    solution_writers: Mapping[str, Callable[[InstanceT, Solution, Verdict], str | bytes]] = field(
        default_factory=dict
    )
    """Writers by file suffix, besides `.json`."""
    write_map: Callable[[InstanceT, Solution, Verdict], str] | None = None
    """A solution on a map, as a page of HTML."""
    for_programs: Callable[[InstanceT], tuple[str, InstanceT | bytes]] = lambda instance: (".json", instance)
    """The suffix of the file that users' programs get, and its content: an equivalent instance, or bytes."""
    shorthand: Callable[[Any], Any] = lambda answer: answer
    """Spell out the short forms in which users' solvers may answer. Any other JSON data passes unchanged."""
