"""The ways to take one package: a request, or several of one unit that overlap and so move together."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gms.cases.errors import InputError, Problem
from gms.cases.schema import Case, Outage
from gms.cases.series import Floats
from gms.cases.timing import Spell, last_period, most_out_mw

Ints = NDArray[np.int64]
DEFERRED = -1
# What a step of a profile is: a gap between a package's requests, a period that it takes, or one that it shares with
# another package of its unit, which takes more and is counted in its place.
IDLE, COUNTED, YIELDED = range(3)
MOST_OPTIONAL = 8  # requests in a package; each one doubles its columns


class TooManyChoices(InputError):
    """A package has more optional requests than can be listed."""


class Columns(NamedTuple):
    """One package's part of `Starts`. `member_start` is columns × the package's requests."""

    member_start: Ints
    start: Ints
    length: Ints
    first_step: Ints
    step_mw: Floats
    step_state: Ints


class Way(NamedTuple):
    """One column by itself, with its own profile."""

    member_start: tuple[int, ...]
    start: int
    mw: Floats
    state: Ints


def package_columns(case: Case, members: Sequence[int], options: Sequence[Sequence[int | None]]) -> Columns:
    outages = [case.outages[o] for o in members]
    if len(outages) == 1:
        return _of_request(case, outages[0], options[0])
    ways = (_way(case, outages, starts) for starts in _moving_together(outages, options))
    return columns_of(sorted(ways, key=lambda way: (way.start == DEFERRED, way.start)), len(outages))


def ways_of(columns: Columns) -> Iterator[Way]:
    for c, first in enumerate(columns.first_step.tolist()):
        steps = slice(first, first + columns.length[c])
        placed = tuple(columns.member_start[c].tolist())
        yield Way(placed, int(columns.start[c]), columns.step_mw[steps], columns.step_state[steps])


def columns_of(ways: Iterable[Way], members: int) -> Columns:
    """Ways with the same profile share its steps."""
    ways = list(ways)
    first_step: dict[tuple[bytes, bytes], int] = {}
    profiles, steps, firsts = [(np.zeros(0), np.zeros(0, dtype=np.int64))], 0, []
    for way in ways:
        key = (way.mw.tobytes(), way.state.tobytes())
        if key not in first_step:
            first_step[key], steps = steps, steps + len(way.mw)
            profiles.append((way.mw, way.state))
        firsts.append(first_step[key])
    return Columns(
        np.array([way.member_start for way in ways], dtype=np.int64).reshape(-1, members),
        np.array([way.start for way in ways], dtype=np.int64),
        np.array([len(way.mw) for way in ways], dtype=np.int64),
        np.array(firsts, dtype=np.int64),
        np.concatenate([mw for mw, _ in profiles]),
        np.concatenate([state for _, state in profiles]),
    )


def _of_request(case: Case, outage: Outage, options: Sequence[int | None]) -> Columns:
    start = np.array([DEFERRED if option is None else option - 1 for option in options], dtype=np.int64)
    length = np.where(start == DEFERRED, 0, last_period(case.axis, outage, start + 1) - start)
    steps = length.max(initial=1)
    profile = np.full(steps, float(case.out_mw(outage))), np.full(steps, COUNTED)
    return Columns(start[:, None], start, length, np.zeros_like(start), *profile)


def _moving_together(outages: list[Outage], options: Sequence[Sequence[int | None]]) -> Iterator[list[int | None]]:
    """Each choice of the requests to take, at each shift from their given dates that all of those allow."""
    given = [outage.given_start or 0 for outage in outages]
    shifts = [{start - at for start in own if start is not None} for at, own in zip(given, options, strict=True)]
    fates = [_taken_or_not(offered) for offered in options]
    if sum(len(fate) == 2 for fate in fates) > MOST_OPTIONAL:
        overlap = f"over {MOST_OPTIONAL} optional requests of unit {outages[0].unit} overlap, from {outages[0].name} on"
        message = f"{overlap}. Join some of them into one request, or make them required."
        raise TooManyChoices(Problem(message, "outages", column="deferral_cost"))
    for taken in product(*fates):
        allowed = [own for own, is_taken in zip(shifts, taken, strict=True) if is_taken]
        for shift in sorted(set.intersection(*allowed)) if allowed else [0]:
            yield [at + shift if is_taken else None for at, is_taken in zip(given, taken, strict=True)]


def _taken_or_not(options: Sequence[int | None]) -> list[bool]:
    """True if the request can be taken, and then False if it can be put off."""
    return sorted({start is not None for start in options}, reverse=True)


def spells_of(case: Case, outages: Sequence[Outage], member_start: Sequence[int]) -> list[Spell]:
    taken = [(outage, start + 1) for outage, start in zip(outages, member_start, strict=True) if start != DEFERRED]
    return [Spell.of(case, outage, start) for outage, start in taken]


def _way(case: Case, outages: list[Outage], starts: list[int | None]) -> Way:
    member_start = tuple(DEFERRED if start is None else start - 1 for start in starts)
    pmax_mw = case.asset_of(outages[0]).pmax_mw
    mw = np.full(len(case.periods), -1.0)
    for first, last, amount in most_out_mw(case.axis, spells_of(case, outages, member_start), pmax_mw):
        periods = slice(max(first - 1, 0), max(last, 0))
        mw[periods] = np.maximum(mw[periods], amount)
    touched = np.flatnonzero(mw >= 0)
    mw = mw[touched[0] : touched[-1] + 1] if len(touched) else mw[:0]
    start = int(touched[0]) if len(touched) else DEFERRED
    return Way(member_start, start, np.maximum(mw, 0.0), np.where(mw >= 0, COUNTED, IDLE))
