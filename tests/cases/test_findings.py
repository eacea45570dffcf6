"""Notes and warnings of one kind share a line."""

from case_files import problems

from gms.cases.errors import Problem
from gms.cases.reading.findings import Findings


def rounded(row, column="duration_days", file="outages.csv"):
    days = f"{row} days are" if row > 2 else "1 day is"
    return Problem(f"{days} rounded up for Unit_{row}, from '{row} x'.", file, row, f"job {row}", column)


def test_notes_of_one_kind_are_one_line():
    findings = Findings()
    for row in reversed(range(2, 126)):
        findings.notice(rounded(row))
    more = "Likewise in 123 more rows, 124 in all: 3 (job 3), 4 (job 4), 5 (job 5) and others."
    assert findings.notices == (f"{rounded(2)} {more}",)


def test_other_kinds_keep_their_lines():
    findings = Findings()
    apart = [
        rounded(2),
        rounded(3, column="duration"),
        Problem("4 days are rounded down.", "outages.csv", 4, column="duration_days"),
        rounded(2, file="other.csv"),
        Problem("'a' is not used.", "third.csv"),
        Problem("'b' is not used.", "third.csv"),
    ]
    for remark in apart:
        findings.notice(remark)
    assert findings.notices == tuple(map(str, apart))


def test_a_warning_keeps_every_row_and_is_raised_for_each():
    findings = Findings()
    findings.raise_warnings()
    rows = [2, *range(5, 30), 41]
    for row in rows:
        findings.warn(rounded(row))
    (warning,) = findings.warnings
    assert warning.endswith("27 in all: 5-29, 41.") and findings.notices == (warning,)
    assert [problem.row for problem in problems(findings.raise_warnings)] == rows
