"""Reads a plain command line without Typer, which loads pydantic to check values: a seventh of the shortest solve.

Anything else is left to Typer, so help and every message about usage have one source.
"""

import inspect
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, get_args

from typer.models import OptionInfo

PLAIN: dict[type, str] = {int: r"[0-9]{1,18}", float: r"[0-9]{1,18}(\.[0-9]+)?", str: r"[^-].*", Path: r"[^-].*"}


def plain_arguments(command: Callable[..., None], words: Sequence[str]) -> dict[str, Any] | None:
    """The keywords to call a command with, or None if Typer must read these words."""
    switches: dict[str, tuple[str, bool]] = {}
    options: dict[str, tuple[str, type]] = {}
    positions: list[tuple[str, type]] = []
    for name, parameter in inspect.signature(command).parameters.items():
        hint, info = get_args(parameter.annotation)
        kind = next(iter(get_args(hint)), hint)
        if not isinstance(info, OptionInfo):
            positions.append((name, kind))
            continue
        for flag in (str(info.default), *(info.param_decls or ())):  # under Annotated, the first flag is `default`
            if kind is bool:
                switches.update({form: (name, not negated) for negated, form in enumerate(flag.split("/"))})
            else:
                options[flag] = name, kind

    given: dict[str, Any] = {}
    rest = iter(words)
    for word in rest:
        flag, equals, text = word.partition("=")
        if word in switches:
            name, value = switches[word]
            given[name] = value
            continue
        if flag in options:
            (name, kind), text = options[flag], text if equals else next(rest, "")
        elif positions:
            (name, kind), text = positions.pop(0), word
        else:
            return None
        if (equals and flag in options and not flag.startswith("--")) or not _is_plain(text, kind):
            return None
        given[name] = kind(text)
    return None if positions else given


def _is_plain(text: str, kind: type) -> bool:
    if kind not in PLAIN or not re.fullmatch(PLAIN[kind], text) or not text.isprintable():
        return False
    return kind is not Path or not os.path.exists(text) or os.access(text, os.R_OK)
