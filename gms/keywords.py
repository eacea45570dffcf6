"""The settings as keywords, for editors and type checkers. A test holds them equal to `gms.cases.settings`."""

import inspect
from collections.abc import Callable
from typing import Any, TypedDict, TypeVar, get_args

from gms.posing import ReadingTerms

Function = TypeVar("Function", bound=Callable[..., Any])


class SearchKeywords(TypedDict, total=False):
    """What `solve_model` may still choose. Every other setting is already part of the model."""

    solver: str | None
    time_limit: float | None
    gap: float | None
    seed: int | None
    iso_rule: str | None
    iso_charge: float | None
    iso_rounds: int | None
    workers: int | None


class Keywords(SearchKeywords, ReadingTerms, total=False):
    model: str | None
    objective: str | None
    levels: int | None
    max_simultaneous: int | None
    n: int | None
    penalty: float | None
    K: float | None
    reward: float | None
    eens_limit_mwh: float | None
    eens_limit: float | None
    no_limit: bool | None
    max_out_mw: float | None
    shift_cost: float | None
    load_blocks: int | None
    iso_measure: str | None
    method: str | None
    swarm_size: int | None
    swarm_iterations: int | None
    inertia: float | None
    cognitive: float | None
    social: float | None
    tune: bool | None
    scheduler: str | None
    uncovered_penalty: float | None
    swarm_inner: str | None
    risk: str | None


def listing_keywords(function: Function) -> Function:
    """Have `help` and `inspect.signature` name each keyword of a function that ends in `**settings: Unpack[...]`."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    hints = get_args(rest.annotation)[0].__annotations__
    named = [inspect.Parameter(name, rest.KEYWORD_ONLY, default=None, annotation=hint) for name, hint in hints.items()]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *named, rest])
    return function
