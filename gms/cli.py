"""The `gms` command: finds the subcommand, and turns whatever ends it into an exit status."""

import atexit
import gc
import os
import sys
import threading
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated

import typer

from gms.cases.errors import InputError
from gms.commands import terminal
from gms.commands.shortcut import plain_arguments
from gms.commands.sparing import spare_unused_scipy
from gms.solvers.runtime import signals
from gms.version import __version__

# In the order of `gms --help`. Each module has a `command`: a function, or a Typer of further subcommands.
# These modules import heavy libraries inside their functions, so that help stays quick.
COMMANDS = {
    "solve": "gms.commands.solve",
    "sweep": "gms.commands.sweep",
    "check": "gms.commands.check",
    "adequacy": "gms.commands.adequacy",
    "wind": "gms.commands.wind",
    "market": "gms.commands.market",
    "distribution": "gms.commands.distribution",
    "import": "gms.commands.importing",
    "new": "gms.commands.new",
    "cases": "gms.commands.cases",
}

BAD_INPUT = 2
INTERRUPTED = 130


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gms {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Plan generator maintenance, prove how near the best the plan is, and measure the risk it leaves."""


def build_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
        epilog="Exit status: 0 done; 1 no acceptable plan; 2 bad input or usage. Start with: gms solve rts24",
    )
    app.callback()(_root)
    for name in names:
        command = import_module(COMMANDS[name]).command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _prepare_own_process() -> None:
    """Changes that reach the whole process, and so are made only where the process is the command's own."""
    terminal.outlast_readers()
    # Python's last sweep for garbage, through all that numba and Pyomo hold, would take half a second.
    atexit.register(gc.freeze)
    spare_unused_scipy()


def _run(args: list[str]) -> None:
    if args[:1] == ["solve"]:
        command = import_module(COMMANDS["solve"]).command
        if (arguments := plain_arguments(command, args[1:])) is not None:
            command(**arguments)
            return
    build_app(args[:1] if args and args[0] in COMMANDS else COMMANDS)(args, prog_name="gms")


def main(args: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    if args is None:
        args = sys.argv[1:]
        _prepare_own_process()
    args = list(args)
    terminal.tolerate_any_text()
    as_json = "--json" in args and not {"--help", "-h"} & {*args}
    try:
        with (
            signals.setting(threading.Event(), raising=True),
            terminal.noting("gms.kept"),
            terminal.stdout_reserved() if as_json else nullcontext(),
        ):
            _run(args)
    except SystemExit as stop:
        return int(stop.code or 0)
    except typer.Exit as stop:
        return stop.exit_code
    except InputError as error:
        terminal.errors(error.problems)
        return BAD_INPUT
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        terminal.errors([f"{error.filename}: {error.strerror}." if error.filename else error])
        return BAD_INPUT
    except KeyboardInterrupt:
        terminal.notices(["Interrupted."])
        return INTERRUPTED
    return 0
