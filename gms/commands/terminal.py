"""Printing: results on standard output, everything else on standard error, and no text ever read as markup."""

import io
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any, TextIO

from rich.console import Console
from rich.table import Table
from rich.text import Text

from gms.files import strict_json

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+−$]*\d[\d,.]*(e[-+]?\d+)?( ?± ?\S+)?%?|[-–]?")
_reserved: list[TextIO] = []


def console(*, stderr: bool = False) -> Console:
    """A rich console that takes strings literally."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: object, style: str = "") -> Text:
    """Any text, safe to print: brackets are not markup, and control characters do not reach the terminal."""
    return Text(_CONTROL.sub("\ufffd", str(text)), style=style)


def say(text: object = "", style: str = "") -> None:
    """A line of the result."""
    console().print(plain(text, style), soft_wrap=True)


def notices(lines: Iterable[object]) -> None:
    _aside("Note: ", "yellow", lines)


def warnings(lines: Iterable[object]) -> None:
    _aside("Warning: ", "bold yellow", lines)


def errors(lines: Iterable[object]) -> None:
    _aside("Error: ", "bold red", lines)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notices([record.getMessage()])


@contextmanager
def noting(logger_name: str) -> Iterator[None]:
    """Print what this logger says as notes, and nowhere else."""
    logger, handler = logging.getLogger(logger_name), _Notes()
    logger.addHandler(handler)
    logger.propagate = False
    try:
        yield
    finally:
        logger.propagate = True
        logger.removeHandler(handler)


def _aside(label: str, style: str, lines: Iterable[object]) -> None:
    stream = console(stderr=True)
    for line in lines:
        stream.print(Text.assemble((label, style), plain(line)), soft_wrap=True)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], *, title: str | None = None) -> None:
    """A table of cells already formatted. Columns of numbers align to the right, and None is left empty."""
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    table = Table(box=None, pad_edge=False)
    for k, name in enumerate(columns):
        numeric = all(_NUMBER.fullmatch(row[k]) for row in cells)
        table.add_column(plain(name), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(plain, row))
    if title:
        say(title, "bold")
    stream = console()
    if not stream.is_terminal:
        stream.width = 10_000  # a file or a pipe has no edge to fold at
    stream.print(table)


def print_facts(facts: Iterable[tuple[str, object]]) -> None:
    """Labels and their values, one to a line."""
    rows = list(facts)
    width = max((len(label) for label, _ in rows), default=0) + 2
    stream = console()
    for label, value in rows:
        stream.print(Text.assemble(plain(label.ljust(width), "bold"), plain(value)), soft_wrap=True)


def print_json(summary: Mapping[str, Any]) -> None:
    """The answer to `--json`."""
    print(strict_json(summary), file=_reserved[-1] if _reserved else sys.stdout, flush=True)


@contextmanager
def stdout_reserved() -> Iterator[None]:
    """Keep standard output for `print_json`. What a solver library or a worker prints goes to standard error."""
    with ExitStack() as stack:
        stream: TextIO = sys.stdout
        if stream is sys.__stdout__:
            sys.stdout.flush()
            stream = stack.enter_context(open(os.dup(1), "w", encoding="utf-8"))
            stack.callback(os.dup2, stream.fileno(), 1)
            stack.callback(sys.stdout.flush)
            os.dup2(2, 1)
        else:
            stack.enter_context(redirect_stdout(sys.stderr))
        _reserved.append(stream)
        stack.callback(_reserved.pop)
        yield


def tolerate_any_text() -> None:
    """Print a name that the terminal's encoding lacks as escapes, where Python would raise."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def outlast_readers() -> None:
    """Drop what is printed to a pipe that nobody reads any more, so that the work goes on and is stored.

    Ctrl-C ends the `tee` of `gms solve ... | tee log` at once, while the plan is yet to be checked and written.
    """
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__") and not stream.isatty():
            stream.flush()
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            by_line = stream.line_buffering or stream.write_through
            lasting = io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=by_line)
            setattr(sys, name, lasting)
            setattr(sys, f"__{name}__", lasting)
