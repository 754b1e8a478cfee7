"""The `hextasep` command. Its modules import the numerical libraries only inside commands, to keep --help quick."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import hextasep
from hextasep._packages import prefer_ours
from hextasep.cli import caching, formulas, lattices, reports, simulation, theory

_COMMANDS = (
    reports.report,
    theory.derive,
    formulas.formula,
    theory.predict,
    theory.exact,
    reports.compare,
    reports.scan,
    lattices.lattice,
    caching.cache,
)


def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """TASEP on chains and honeycomb nanotubes: the theory of arXiv:1502.06829, exact results and simulation.

    \b
    Examples:
      hextasep report --effort quick
      hextasep derive --pdf
      hextasep formula phi --format c
      hextasep predict --sites 41 --q 1 --critical
      hextasep exact --sites 29 --alpha 1/2 --beta 1/2
      hextasep simulate steady --sites 41 --width 14 --q 1 --critical
      hextasep compare --sites 41 --width 14 --q 1 --alpha 0.4 --beta 0.8
      hextasep scan --sites 21 --q 1
    """
    if version:
        typer.echo(f"hextasep {hextasep.__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def _app_for(arguments: Sequence[str]) -> typer.Typer:
    """typer prepares every option of every command that it has, so it gets only the one that `arguments` name."""
    made = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    made.callback(invoke_without_command=True)(_root)
    named = [command for command in _COMMANDS if command.__name__ in arguments[:1]]
    for command in named or (() if "simulate" in arguments[:1] else _COMMANDS):
        made.command()(command)
    if not named:
        made.add_typer(simulation.app, name="simulate")
    return made


app = _app_for([])


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 2 for bad input, 130 for Ctrl-C and 1 for any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A console without Greek letters must not lose the result.
            stream.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        status = _app_for(arguments)(args=arguments, prog_name="hextasep", standalone_mode=False) or 0
        sys.stdout.flush()
    except typer.TyperException as error:
        return _fail(error.format_message(), 2)
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename or 'the output'}: {error.strerror or error}", 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except (ValueError, RuntimeError) as error:
        from theory.model import ComputationError, InputError

        if not isinstance(error, InputError | ComputationError):
            raise
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    return (
        _fail("interrupted; the same command resumes from whatever is in the cache", 130)
        if status == 130
        else int(status)
    )


def script() -> int:
    """`main` as a process of its own."""
    # sympy and matplotlib make many objects and little garbage. Collecting it less often, and not at all on
    # the way out, saves about a quarter of the time of a short command.
    gc.set_threshold(100_000, 10, 10)
    prefer_ours()
    status = main()
    gc.freeze()
    return status


def _fail(message: str, status: int) -> int:
    typer.echo(f"hextasep: {' '.join(message.split())}", err=True)
    return status
