"""Whole years from a record with gaps."""

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.series import Floats
from gms.cases.wind.schema import WindRecord
from gms.models.adequacy.timeline import Ints
from gms.models.wind.calendar import YEAR_HOURS, day_name

SHORT_GAP_H = 6
LONGEST_REPEAT_DAYS = 7


def bridged(record: WindRecord) -> Floats:
    """The record's speeds, with a straight line across each gap of up to SHORT_GAP_H hours."""
    speeds = record.speed_m_per_s.copy()
    for row in speeds:
        known, unknown = np.flatnonzero(~np.isnan(row)), np.flatnonzero(np.isnan(row))
        if len(known):
            gap_h = np.concatenate([[np.inf], np.diff(known) - 1, [np.inf]])[np.searchsorted(known, unknown)]
            short = unknown[gap_h <= SHORT_GAP_H]
            row[short] = np.interp(short, known, row[known])
    return speeds


def kept_years(record: WindRecord) -> Ints:
    """The rows of the years that hold at least half as many hours as the fullest."""
    hours = (~np.isnan(record.speed_m_per_s)).sum(axis=1)
    return np.flatnonzero(2 * hours >= hours.max())


def whole_years(record: WindRecord, needed: Ints) -> Floats:
    """The kept years × 8,760 hours, with no gap in the `needed` hours of the year.

    A long gap takes the same hours of the nearest year that has them. If none has, it repeats the days beside it.
    """
    speeds = bridged(record)[:, :YEAR_HOURS]
    kept = kept_years(record)
    whole = speeds[kept]
    for row, year in zip(whole, kept, strict=True):
        for other in np.argsort(np.abs(np.array(record.years) - record.years[year]), kind="stable"):
            np.copyto(row, speeds[other], where=np.isnan(row))
    recorded = whole.copy()
    for days in (LONGEST_REPEAT_DAYS, -LONGEST_REPEAT_DAYS):
        np.copyto(whole, np.roll(recorded, 24 * days, axis=1), where=np.isnan(whole))
    if len(lacking := needed[np.isnan(whole[0, needed])]):
        message = (
            f"no year has speeds for {len(lacking):,} hours that the study needs, the first on {day_name(lacking[0])}. "
            "Give a record that covers the year, or set the case's start_date to match it."
        )
        raise InputError(Problem(message, file=record.name))
    return whole


def gap_notices(record: WindRecord) -> list[str]:
    kept = kept_years(record)
    notices = []
    if thin := [str(year) for k, year in enumerate(record.years) if k not in kept]:
        notices.append(f"{record.name} has too few hours in {', '.join(thin)} to replay as a year of its own.")
    if missing := int(np.isnan(record.speed_m_per_s[kept, :YEAR_HOURS]).sum()):
        notices.append(
            f"{record.name} lacks {missing:,} of {len(kept) * YEAR_HOURS:,} hours. Gaps of up to {SHORT_GAP_H} hours "
            "are interpolated. Where whole years are needed, longer ones are filled from the nearest year."
        )
    return notices
