"""A stored result opens as it was written, whichever release wrote it."""

import csv
import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from made_up_results import AWKWARD_NAMES, made_up_result

import gms
from gms.results.columns import COLUMNS

FORMAT_1 = Path(__file__).parents[1] / "stored" / "result_format_1"


def test_every_digit_and_name_reads_back(tmp_path):
    result = made_up_result(AWKWARD_NAMES, 8)
    result.write(tmp_path)
    loaded = gms.load_result(tmp_path)
    assert loaded.summary == result.summary
    for name in COLUMNS.keys() - {"blocks", "swarm"}:
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name), check_exact=True)


def test_a_format_1_result_opens_whole():
    """The stored folder is never written again: a change of format adds a folder beside it."""
    result = gms.load_result(FORMAT_1)
    assert result.summary == json.loads((FORMAT_1 / "summary.json").read_text("utf-8"))
    assert result.summary["format_version"] == 1
    assert (result.objective, result.eens_mwh) == (result.summary["objective"], result.periods["eens_mwh"].sum())
    assert result.schedule["start_date"].min() >= date(2027, 1, 4)
    files = sorted(FORMAT_1.glob("*.csv"))
    assert len(files) == 11
    for file in files:
        header, *rows = csv.reader(file.read_text("utf-8").splitlines())
        table = getattr(result, file.stem)
        assert rows and list(table.columns) == header
        assert [["" if pd.isna(cell) else str(cell) for cell in row] for row in table.astype(object).values] == rows


def test_a_format_1_result_can_be_drawn_again(tmp_path):
    gms.load_result(FORMAT_1).write(tmp_path)
    assert "Backup chains" in (tmp_path / "report.html").read_text("utf-8")
    for file in FORMAT_1.glob("*.csv"):
        assert (tmp_path / file.name).read_text("utf-8") == file.read_text("utf-8")


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("summary.json", '{"format_version": 99}', "Upgrade gms"),
        ("summary.json", "[", "not the summary of a solve"),
        ("schedule.csv", "outage,unit\n", "schedule.csv.*no column"),
        ("dispatch.csv", "period,unit,mw\n1,A,many\n", "dispatch.csv"),
        ("flows.csv", "", "flows.csv"),
    ],
)
def test_a_damaged_result_names_the_file(tmp_path, file, text, words):
    made_up_result(["A", "B"], 4).write(tmp_path)
    (tmp_path / file).write_text(text)
    with pytest.raises(gms.InputError, match=words):
        gms.load_result(tmp_path)
