"""Published and independently computed values, through the public function."""

from dataclasses import replace

import pytest

import gms
from gms.cases.load import load_case

PLAN = "rts79_plan_1986"


def to_its_digits(text):
    return pytest.approx(float(text), abs=0.5001 * 10.0 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize(
    ("case", "options", "expected"),
    [
        ("rts79", {}, {"lole_days": "1.368863", "lole_hours": "9.394175", "eens_mwh": "1176.298"}),
        ("rts79", {"schedule": PLAN}, {"lole_days": "2.666587", "lole_hours": "17.911573", "eens_mwh": "2092.636"}),
        ("rts79", {"load_uncertainty": 2}, {"lole_days": "1.451098"}),
        ("rts79", {"load_uncertainty": 5}, {"lole_days": "1.911288"}),
        ("rts79", {"peak_mw": 3135}, {"lole_days": "6.680513"}),
        ("rts79", {"peak_mw": 2394}, {"lole_days": "0.047559"}),
        ("rbts", {}, {"lole_hours": "1.091560", "eens_mwh": "9.861351"}),
        ("rbts", {"peak_mw": 148}, {"lole_hours": "0.0305", "eens_mwh": "0.2353"}),
        ("rbts", {"peak_mw": 240.5}, {"lole_hours": "73.9759", "eens_mwh": "889.8905"}),
        ("rbts", {"weibull": "2,8"}, {"lole_hours": "0.8439", "eens_mwh": "7.4965"}),
        ("rts24", {}, {"eens_mwh": "149.6132"}),
    ],
)
def test_exact_indices(case, options, expected):
    result = gms.adequacy(case, **options)
    for name, text in expected.items():
        assert getattr(result, name) == to_its_digits(text)
        assert result.periods[name].sum() == pytest.approx(getattr(result, name))


def test_the_peak_week_of_rts24():
    assert gms.adequacy("rts24").periods.set_index("period").loc[51, "eens_mwh"] == to_its_digits("51.6310")


def derated_rts79():
    case = load_case("rts79")
    states = {350: (0.054687, ((175.0, 0.046875),)), 400: (0.076923, ((200.0, 0.076923),))}
    units = tuple(
        replace(u, forced_outage_rate=states[u.pmax_mw][0], derated=states[u.pmax_mw][1]) if u.pmax_mw in states else u
        for u in case.units
    )
    return replace(case, units=units)


def test_derated_states():
    assert gms.adequacy(derated_rts79()).lole_days == to_its_digits("0.882573")


@pytest.mark.parametrize(("method", "years"), [("sample", 500), ("sequential", 4000)])
@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("rts79", {}),
        ("rts79", {"schedule": PLAN}),
        ("rts79", {"load_uncertainty": 5}),
        ("derated", {}),
        ("rbts", {}),
        ("rbts", {"weibull": (2, 8), "peak_mw": 240.5}),
        ("rts24", {}),
    ],
)
def test_sampled_indices_are_within_four_standard_errors(case, options, method, years):
    case = derated_rts79() if case == "derated" else case
    years = 300 if "weibull" in options else years
    exact = gms.adequacy(case, **options)
    sampled = gms.adequacy(case, method=method, years=years, workers=1, **options)
    for name in ("lole_hours", "lole_days", "eens_mwh"):
        assert abs(getattr(sampled, name) - getattr(exact, name)) <= 4 * getattr(sampled, f"{name}_se")
    assert sampled.eens_mwh_se < 0.25 * exact.eens_mwh
