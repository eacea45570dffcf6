"""Wind records as people keep them."""

import gzip
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gms.cases.errors import InputError
from gms.cases.reading.conventions import Conventions
from gms.cases.wind.load import load_wind

CLEAN = "time,speed\n2020-02-29 00:00,4.5\n2020-02-29 01:00,\n2020-02-29 02:00,12\n"
LEAP_DAY = 59 * 24


def read(tmp_path, content, **conventions):
    path = tmp_path / "wind.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_wind(path, Conventions(**conventions))


def known(record):
    return {hour: speed for hour, speed in enumerate(record.speed_m_per_s.ravel().tolist()) if not np.isnan(speed)}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace(",\n", ",NaN\n"),
        CLEAN.replace(",\n", ",#N/A\n"),
        CLEAN.replace("time,speed", ",speed"),
        CLEAN.replace("time,speed", "زمان,سرعت").translate(str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")),
        "Mast 4,Coast\nExported,2024-03-01\n\n" + CLEAN,
        "Datum;Geschwindigkeit\n29.02.2020 00:00;4,5\n29.02.2020 02:00;12\n",
        "station,Wind speed (m/s),wind_dir,Gust,UTC\nA,12,90,20,2020-02-29T03:00+01:00\nA,4.5,9,7,2020-02-29\n",
        "t,v\n2020-02-29 00:10,4\n2020-02-29 00:40,5\n2020-02-29 02:00,12\n",
    ],
)
def test_forms_of_one_record(tmp_path, content):
    record = read(tmp_path, content)
    assert (record.years, known(record)) == ((2020,), {LEAP_DAY: 4.5, LEAP_DAY + 2: 12})


def test_a_workbook_and_a_frame(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Mast"], ["When", "m/s"], [datetime(2021, 1, 1, 0, 59, 59, 999000), 3], [datetime(2021, 1, 1, 2), 4]):
        book.active.append(row)
    book.save(tmp_path / "wind.xlsx")
    frame = pd.DataFrame({"v": [None, 3, 4]}, pd.date_range("2021", periods=3, freq="h", tz="UTC"))
    assert known(load_wind(tmp_path / "wind.xlsx")) == known(load_wind(frame)) == {1: 3, 2: 4}


def test_the_hour_that_clocks_repeat_is_averaged(tmp_path):
    record = read(tmp_path, CLEAN + "2020-02-29 02:00,10\n")
    assert known(record)[LEAP_DAY + 2] == 11
    assert "averaged" in record.notices[0]


def test_doubtful_dates_follow_the_setting(tmp_path):
    content = "time,speed\n02/01/2021 00:00,5\n"
    with pytest.raises(InputError, match="date_order"):
        read(tmp_path, content)
    assert known(read(tmp_path, content, date_order="dmy")) == {24: 5}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN.replace("4.5", "-999"), r"row 2 .*speed: -999 is not a wind speed"),
        (CLEAN.replace("4.5", "calm"), r"row 2 .*speed: 'calm'"),
        (CLEAN.replace("2020-02-29 01", "2021-02-29 01"), "row 3, time: .* is not a date"),
        (CLEAN.replace("2020-02-29 00", "2021-02-29 00"), "row 2, time: .* is not a date"),
        (CLEAN.replace("speed", "speed (km/h)"), "must be in m/s"),
        (CLEAN.replace("speed", "wind_knots"), "must be in m/s"),
        (CLEAN + CLEAN, "row 2 has the same time"),
        (CLEAN.partition("\n")[2], "no header"),
        ("", "no header"),
        ("time,speed_10m,speed_80m\n2020-01-01 00:00,4,6\n", "cannot be told"),
        ("time,speed\n2020-01-01 00:00,\n", "speeds for 0 years"),
        ("day,speed\n2020-01-01,4\n2020-01-02,5\n", "over 6 hours apart"),
        ("day,hour,speed\n2020-01-01,1,4\n2020-01-01,2,5\n2020-01-02,1,5\n", "in one cell"),
    ],
)
def test_bad_records(tmp_path, content, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, content)
