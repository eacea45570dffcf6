"""A plain command line means the same with Typer as without."""

import inspect
from pathlib import Path

import pytest
import typer

from gms.commands.options import PLAN_OPTIONS
from gms.commands.shortcut import plain_arguments
from gms.commands.solve import command

VALUES = {int: "012", float: "1.50", str: "a b=c", Path: "some/where"}


def by_typer(words):
    heard = {}

    def hear(**arguments):
        heard.update(arguments)

    hear.__signature__, hear.__annotations__ = inspect.signature(command), command.__annotations__
    app = typer.Typer(add_completion=False)
    app.command()(hear)
    app(words, standalone_mode=False)
    return {name: value for name, value in heard.items() if value is not None}


def lines():
    yield ["rts24"]
    yield ["--json", "-v", "a=b", "--out", ".", "--write-model=m.lp", "--seed=1", "--seed", "2"]
    for name, option in PLAN_OPTIONS.items():
        for flag in "/".join(option.flags or ["--" + name.replace("_", "-")]).split("/"):
            yield ["rts24", flag] if option.type is bool else [flag, VALUES[option.type], "rts24"]


def test_every_option_is_read_as_typer_reads_it():
    for words in lines():
        ours, theirs = {"json": False, "verbose": False} | plain_arguments(command, words), by_typer(words)
        assert {name: repr(value) for name, value in ours.items()} == {k: repr(v) for k, v in theirs.items()}


@pytest.mark.parametrize(
    "line",
    ["", "--help", "a -h", "a b", "-- a", "a --nope", "a --json=1", "a --seed", "a --seed 1.5", "a --seed -1"]
    + ["a --gap 1e-3", "a --gap nan", "a --out=", "a --out --json", "a --time 1"],
)
def test_anything_else_is_left_to_typer(line):
    assert plain_arguments(command, line.split()) is None
