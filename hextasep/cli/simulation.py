"""`hextasep simulate` and its measurements."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

import typer
from typer import Option

from hextasep.cli.options import (
    ClockOption,
    Error,
    NeededTimes,
    SimulationOptions,
    StartOption,
    SystemOptions,
    parse_start,
    parse_times,
    tell,
    with_option_groups,
)
from hextasep.cli.output import OutputOptions

app = typer.Typer(rich_markup_mode=None)


@dataclass(frozen=True)
class Goal:
    error: Error = "1%"
    clock: ClockOption = "continuous"
    start: StartOption = None


@app.callback()
def _group() -> None:
    """Monte Carlo, run until --error is met.

    \b
    Example:
      hextasep simulate gap --sites 29 --alpha 1/2 --beta 1/2 --error 1%
    """


def _measure(
    name: str, system: SystemOptions, goal: Goal, run: SimulationOptions, output: OutputOptions, **given: Any
) -> None:
    output.check(system.bond_rates, system.graph, goal.start)
    built = system.build()
    if "times" in given:
        given["times"] = parse_times(given["times"])
    start = parse_start(goal.start, built, system.column)
    if name in ("transient", "difference"):
        given["start"] = start
    elif goal.start is not None:
        tell([f"The result of `{name}` is the same from every start, so --start has no effect."])

    import simulate

    with run.running() as options:
        result = getattr(simulate, name)(built, error=goal.error, clock=goal.clock, **given, **options)
    output.show(result)
    if not result.converged:
        raise typer.Exit(1)


@app.command()
@with_option_groups
def steady(system: SystemOptions, goal: Goal, run: SimulationOptions, output: OutputOptions) -> None:
    """The steady densities, current and correlations.

    \b
    Example:
      hextasep simulate steady --sites 41 --width 14 --q 1 --critical --error 1e-3
    """
    _measure("steady", system, goal, run, output)


@app.command()
@with_option_groups
def transient(
    system: SystemOptions, times: NeededTimes, goal: Goal, run: SimulationOptions, output: OutputOptions
) -> None:
    """The densities at given times after a start.

    \b
    Example:
      hextasep simulate transient --sites 41 --alpha 1/2 --beta 1/2 --times 10:50:10
    """
    _measure("transient", system, goal, run, output, times=times)


@app.command()
@with_option_groups
def difference(
    system: SystemOptions, times: NeededTimes, goal: Goal, run: SimulationOptions, output: OutputOptions
) -> None:
    """The densities less their steady values, accurate at late times.

    \b
    Example:
      hextasep simulate difference --sites 29 --alpha 1/2 --beta 1/2 --times 400 --error 2%
    """
    _measure("difference", system, goal, run, output, times=times)


@app.command()
@with_option_groups
def gap(
    system: SystemOptions,
    goal: Goal,
    run: SimulationOptions,
    output: OutputOptions,
    method: Annotated[str, Option("--method", metavar="M", help="auto, plateau or population.")] = "auto",
) -> None:
    """The slowest decay rate.

    \b
    Example:
      hextasep simulate gap --sites 29 --alpha 1/2 --beta 1/2 --error 1%
    """
    _measure("gap", system, goal, run, output, method=method)


@app.command()
@with_option_groups
def fluctuations(
    system: SystemOptions,
    times: NeededTimes,
    goal: Goal,
    run: SimulationOptions,
    output: OutputOptions,
    at: Annotated[
        int,
        Option(
            metavar="LINK",
            help="Count the hops out of this ring: 0 is the entry, N the exit. Backward hops count as negative.",
        ),
    ] = 0,
) -> None:
    """The steady variance of the integrated current.

    \b
    Example:
      hextasep simulate fluctuations --sites 41 --alpha 1/2 --beta 1/2 --times 10,100,1000 --error 2%
    """
    _measure("fluctuations", system, goal, run, output, times=times, at=at)


@app.command()
@with_option_groups
def trajectory(
    system: SystemOptions,
    times: NeededTimes,
    run: SimulationOptions,
    output: OutputOptions,
    start: StartOption = None,
    clock: ClockOption = "continuous",
) -> None:
    """One history. With --plot it is a space-time picture.

    \b
    Example:
      hextasep simulate trajectory --sites 100 --alpha 0.2 --beta 0.2 --times 0:2000:5 --plot wall.png
    """
    output.check(system.bond_rates, system.graph, start)
    built = system.build()
    ages, profile = parse_times(times) or [], parse_start(start, built, system.column)

    import simulate

    with run.running() as options:
        result = simulate.trajectory(built, ages, start=profile, clock=clock, **options)  # type: ignore[arg-type]
    output.show(result)
