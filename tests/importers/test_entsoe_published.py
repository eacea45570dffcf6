"""Published outage documents, against their separate decoding and a reckoning minute by minute."""

import gzip
import os
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gms
from gms.cases.importers.entsoe_documents import read_documents
from gms.cases.importers.entsoe_omissions import Omissions

pytestmark = pytest.mark.outside
FIRST, MINUTES = pd.Timestamp("2015-01-01T00:00Z"), 3 * 366 * 24 * 60


@pytest.fixture
def data():
    return Path(os.environ["GMS_DATA"], "entsoe")


def test_every_point_of_generation_agrees_with_the_decoded_table(data):
    table = pd.read_csv(data / "decoded_segments.csv", parse_dates=["start_utc", "end_utc"]).fillna(
        {"doc_status": "A05"}
    )
    files = table.file.str.partition("#")[0].unique()
    documents = [document for file in files for document in read_documents(data / file, None, Omissions())]
    assert {(d.type, d.mrid, d.revision, d.status) for d in documents} == {
        *table[["type", "mrid", "revision", "doc_status"]].itertuples(index=False)
    }
    decoded = [
        (d.mrid, "A54" if series.forced else "A53", series.nominal_mw, step.start, step.end, step.available_mw)
        for d in documents
        for series in d.series
        for step in series.steps
    ]
    columns = ["mrid", "business_type", "nominal_mw", "start_utc", "end_utc", "available_mw"]
    assert sorted(decoded) == sorted(table.loc[table.type != "A78", columns].itertuples(index=False))


def minute(text):
    return (pd.Timestamp(text) - FIRST) // pd.Timedelta(minutes=1)


def lowest_by_minute(text):
    """Each asset's MW left, or infinity where no document takes any, read with patterns alone."""
    left = defaultdict(lambda: np.full(MINUTES, np.inf))
    for document in text.split("<?xml")[1:]:
        if "<value>A09" in document:
            continue
        code = re.findall(r"Resources?\.mRID [^>]*>([^<]+)", document)[-1]
        nominal = float(re.search(r'"MAW">([^<]+)', document)[1])
        for period in document.split("<Available_Period>")[1:]:
            start, end = map(minute, re.findall(r"<(?:start|end)>([^<]+)", period))
            step, stated = int(re.search(r"PT(\d+)M", period)[1]), np.full(end - start, np.inf)
            for position, mw in re.findall(r"<position>(\d+)</position>\s*<quantity>([^<]+)", period):
                stated[(int(position) - 1) * step :] = float(mw) if float(mw) < nominal else np.inf
            left[code][start:end] = np.minimum(left[code][start:end], stated)
    return left


@pytest.mark.parametrize(("file", "count", "cancelled"), [("A80_126", 126, 86), ("A77_29", 29, 5)])
def test_the_czech_bundles_minute_by_minute(data, tmp_path, file, count, cancelled):
    source = data / "cz" / f"{file}_documents.txt.gz"
    summary = gms.import_case("entsoe", source, tmp_path).summary
    assert len(summary["left_out"]["cancelled"]) == cancelled
    assert summary["documents_used"] + sum(map(len, summary["left_out"].values())) == count
    expected = lowest_by_minute(gzip.decompress(source.read_bytes()).decode())
    units, outages = pd.read_csv(tmp_path / "units.csv"), pd.read_csv(tmp_path / "outages.csv")
    assert set(units["# code"]) == set(expected)
    for name, pmax_mw, code in units[["unit", "pmax_mw", "# code"]].itertuples(index=False):
        available = np.full(MINUTES, float(pmax_mw))
        for row in outages[outages.unit == name].itertuples():
            available[minute(row.start_date) : minute(row.end_date)] -= row.out_mw
        assert abs(available - np.minimum(expected[code], pmax_mw)).max() < 1e-6
