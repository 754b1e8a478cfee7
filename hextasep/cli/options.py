"""Options that several commands share."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer import Option

from hextasep.cli.progress import progress_display

if TYPE_CHECKING:
    from simulate import RunOptions
    from theory.model import Start, System

Sites = Annotated[
    int | None, Option(metavar="N", help="Sites along the flow. A tube needs N = 4·N_r + 1, a torus 4·N_r.")
]
Width = Annotated[int | None, Option(metavar="W", help="Sites round a tube. Leave it out for a chain.")]
P = Annotated[str | None, Option("--p", metavar="RATE", help="Rate of the bonds along the axis. [default: 1]")]
Q = Annotated[
    str | None, Option("--q", metavar="RATE", help="Rate of the slanted bonds; a chain has 2q. [default: 1/2]")
]
BondRates = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="N - 1 rates in place of --p and --q, then the exit rate if there is no --beta. N if periodic.",
    ),
]
ColumnOption = Annotated[
    str | None,
    Option("--column", metavar="NAME|NUMBER", help="The column to read in a file of rates or densities, from 1."),
]
_TIMES = Option(metavar="LIST", help="Such as 10,50,100, or start:stop:step with the stop included.")
Times = Annotated[str | None, _TIMES]
NeededTimes = Annotated[str, _TIMES]
StartOption = Annotated[
    str | None,
    Option(
        "--start",
        metavar="START",
        help="empty, full, sine, or a file of N densities; if closed, uniform or packed. [default: empty or uniform]",
    ),
]
ClockOption = Annotated[str, Option("--clock", metavar="CLOCK", help="continuous, or the paper's sweep.")]
Error = Annotated[str, Option(metavar="E", help="The largest standard error: a number, or a share such as 1%.")]
CacheOption = Annotated[
    Path | None, Option("--cache", metavar="DIR", help="Where finished work is kept. [default: the user's cache]")
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]


@functools.cache
def _members(group: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(group, eval_str=True).parameters)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter as options, and pass the command the dataclass."""
    groups = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        if is_dataclass(parameter.annotation) and callable(parameter.annotation):
            members = _members(parameter.annotation)
            groups[name] = parameter.annotation, list(members)
            parameters += members.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def expanded(**options: Any) -> None:
        for name, (group, members) in groups.items():
            options[name] = group(**{member: options.pop(member) for member in members})
        command(**options)

    signature = inspect.Signature([parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters])
    vars(expanded)["__signature__"] = signature
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def cache_folder(given: Path | None) -> Path:
    import platformdirs

    return given or platformdirs.user_cache_path("hextasep")


def tell(messages: Any) -> None:
    for message in messages:
        typer.echo(f"note: {message}", err=True)


@dataclass(frozen=True)
class BulkOptions:
    sites: Sites = None
    width: Width = None
    p: P = None
    q: Q = None
    bond_rates: BondRates = None
    column: ColumnOption = None
    slow_bond: Annotated[
        list[str] | None,
        Option(metavar="LINK:RATE", help="The rate of each bond out of ring LINK. It may be repeated."),
    ] = None
    ribbon: Annotated[bool, Option("--ribbon", help="With --width: the strip with open edges.")] = False
    periodic: Annotated[bool, Option("--periodic", help="The last ring feeds the first: a ring or torus.")] = False
    back: Annotated[str | None, Option(metavar="R", help="Reverse bonds, at R times each rate.")] = None
    gamma: Annotated[str | None, Option(metavar="RATE", help="Rate of leaving the first ring.")] = None
    delta: Annotated[str | None, Option(metavar="RATE", help="Rate of entering the last ring.")] = None
    attach: Annotated[str | None, Option(metavar="RATE", help="Rate at which any empty site fills.")] = None
    detach: Annotated[str | None, Option(metavar="RATE", help="Rate at which any full site empties.")] = None


@dataclass(frozen=True)
class SystemOptions(BulkOptions):
    alpha: Annotated[str | None, Option(metavar="RATE", help="Entry rate, such as 0.4, 1/3 or 2*(sqrt(2)-1).")] = None
    beta: Annotated[str | None, Option(metavar="RATE", help="Exit rate.")] = None
    critical: Annotated[bool, Option("--critical", help="Take α and β at the mean-field critical point.")] = False
    graph: Annotated[
        Path | None, Option(metavar="FILE", help="The whole system: a table of bonds, GraphML, GML, GEXF or JSON.")
    ] = None
    particles: Annotated[int | None, Option(metavar="M", help="Their number, on a closed lattice or graph.")] = None
    density: Annotated[str | None, Option(metavar="RHO", help="In place of --particles: their number a site.")] = None

    def build(self) -> System:
        from compare.files.systems import build_system

        system, notices = build_system(**vars(self))
        tell(notices)
        return system

    def build_bulk(self) -> System:
        """For work in which the rates at the ends play no part, so that they may be left out."""
        if self.periodic:
            is_filled = self.particles is not None or self.density is not None
            return (self if is_filled else replace(self, particles=0)).build()
        if self.graph is not None or self.critical:
            return self.build()
        # With --alpha alone, a file of bond rates ends with the exit rate.
        beta = self.beta if self.bond_rates and self.alpha else self.beta or "1"
        return replace(self, alpha=self.alpha or "1", beta=beta).build()


@dataclass(frozen=True)
class WorkOptions:
    jobs: Annotated[int | None, Option(metavar="J", help="Cores to use. [default: all]")] = None
    cache: CacheOption = None
    no_cache: Annotated[bool, Option("--no-cache", help="Neither read nor keep finished work.")] = False

    @contextmanager
    def working(self) -> Iterator[dict[str, Any]]:
        """The keywords of any long work, with the progress display open."""
        from theory.model import InputError

        if self.no_cache and self.cache is not None:
            raise InputError("give --cache or --no-cache, not both")
        cache = None if self.no_cache else cache_folder(self.cache)
        with progress_display() as progress:
            yield {"jobs": self.jobs, "cache": cache, "progress": progress}


@dataclass(frozen=True)
class SimulationOptions(WorkOptions):
    seed: Annotated[int, Option(metavar="S", help="The same seed gives the same numbers on any cores.")] = 0
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None

    @contextmanager
    def running(self) -> Iterator[RunOptions]:
        """The keywords of a simulation, with any cluster connection open too."""
        from hextasep.cli.cluster import dask_executor
        from theory.model import InputError

        if self.scheduler is not None and self.jobs is not None:
            raise InputError("--jobs counts local cores, so it cannot be combined with --scheduler")
        with self.working() as options, ExitStack() as stack:
            executor = None if self.scheduler is None else stack.enter_context(dask_executor(self.scheduler))
            yield cast("RunOptions", {"seed": self.seed, "executor": executor, **options})


def parse_times(text: str | None, option: str = "--times") -> list[float] | None:
    from compare.files.ranges import parse_list

    return None if text is None else parse_list(text, option)


def parse_start(text: str | None, system: System, column: str | None, has_times: bool = True) -> Start:
    from theory.model import NAMED_STARTS, USUAL_START, InputError, quoted

    if text is None:
        return USUAL_START
    if not has_times:
        raise InputError("--start needs --times")
    if text.lower() in NAMED_STARTS:
        return text.lower()
    if not os.path.exists(text):  # noqa: PTH110 - unlike Path.exists, it never raises.
        names = "uniform, packed" if system.periodic else "empty, full, sine"
        raise InputError(f"--start takes {names} or a file, and there is no file {quoted(text)}")
    from compare.files.lists import read_densities

    densities, notices = read_densities(text, system.sites, column, system.labels)
    tell(notices)
    return densities
