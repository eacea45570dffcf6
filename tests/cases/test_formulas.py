"""No name in a CSV file becomes a formula, whichever separator a spreadsheet splits on."""

import csv
import io
from dataclasses import replace
from itertools import product

import pandas as pd
import pytest

import gms
from gms.cases.load import load_schedule
from gms.cases.reading.formulas import as_text, from_text
from gms.cases.schema import Exclusion
from gms.files import write_csv

NAMES = ["B;=1+1;", "C,@SUM(1)\t-2+3", 'D;"=1+1";x', "=E\n+1\r\n=2; =3;'=4"]
SHORT_TEXTS = ["".join(text) for size in range(1, 6) for text in product("a;,\t\n'\"= ", repeat=size)]


def formulas_in(path):
    text = path.read_bytes().decode("utf-8-sig")
    readers = [csv.reader(io.StringIO(text, newline=""), delimiter=separator) for separator in ",;\t"]
    cells = [cell.strip() for reader in readers for row in reader for cell in row]
    return [cell for cell in cells if cell.startswith(("=", "@", "+", "-2+"))]


def test_every_short_text_reads_back_and_is_no_formula(tmp_path):
    assert [text for text in SHORT_TEXTS if from_text(as_text(text)) != text] == []
    for start in range(0, len(SHORT_TEXTS), 2000):
        names = SHORT_TEXTS[start : start + 2000]
        write_csv(pd.DataFrame({"outage": names, "start": 1, "unit": names}), tmp_path / "table.csv")
        assert formulas_in(tmp_path / "table.csv") == []


@pytest.mark.parametrize(
    ("cell", "name"), [("B;=1+1;", "B;=1+1;"), ("B;'=1", "B;'=1"), ("'=B;=1", "=B;=1"), ("'B", "'B"), ("'-5", "-5")]
)
def test_a_cell_guarded_only_in_front_keeps_its_own_apostrophes(cell, name):
    assert from_text(cell) == name


def test_a_case_and_its_result_keep_their_names(tmp_path):
    case = gms.load_case("four_units")
    units = tuple(replace(unit, name=name) for unit, name in zip(case.units, NAMES, strict=True))
    outages = tuple(replace(outage, name=name, unit=name) for outage, name in zip(case.outages, NAMES, strict=True))
    case = replace(case, units=units, outages=outages, exclusions=(Exclusion(NAMES[0], tuple(NAMES), 3),))
    written = gms.load_case(gms.new(tmp_path / "case", from_=case))
    assert (written.units, written.outages, written.exclusions) == (units, outages, case.exclusions)
    result = gms.solve(written, model="deterministic", out=tmp_path / "plan")
    assert [cell for path in tmp_path.glob("*/*.csv") for cell in formulas_in(path)] == []
    assert sorted(gms.load_result(tmp_path / "plan").schedule["outage"]) == sorted(NAMES)
    assert load_schedule(tmp_path / "plan", case) == load_schedule(result, case)
