"""Made-up outage documents: which of them stand, and the rows that they give."""

import csv
import gzip
import json
import os
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from entsoe_samples import START, document, outage, period, series, zipped
from import_samples import noted, write_folder
from openpyxl import load_workbook

import gms
from gms.cases.importers import entsoe_files
from gms.cases.reading import limits
from gms.cli import main

GOOD = outage("good", 0, 10, unit="Good")
GOOD_ROW = ("Good", 0, 10, 100)


class Imported:
    def __init__(self, folder, files, **options):
        self.out = folder / "case"
        self.result = gms.import_case("entsoe", write_folder(folder / "in", files), self.out, **options)
        self.left_out = self.result.summary["left_out"]
        self.units = {row["unit"]: float(row["pmax_mw"]) for row in self.table("units")}
        self.rows = [
            (row["unit"], hour(row["start_date"]), hour(row["end_date"]), float(row["out_mw"]))
            for row in self.table("outages")
        ]

    def table(self, name):
        path = self.out / f"{name}.csv"
        return list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) if path.exists() else []

    def reasons(self):
        return {reason: sorted(item.split()[0] for item in items) for reason, items in self.left_out.items()}


def hour(text):
    return (datetime.fromisoformat(text) - START) / timedelta(hours=1)


@pytest.fixture
def imported(tmp_path_factory):
    def run(*documents, files=None, **options):
        files = {f"{k}.xml": text for k, text in enumerate(documents)} | (files or {})
        return Imported(tmp_path_factory.mktemp("entsoe"), files, **options)

    return run


def test_without_a_load_there_are_units_outages_and_settings(imported):
    got = imported(outage("a", 0, 24, 30.5), outage("b", 48, 50, kind="A54"))
    assert got.result.case is None
    assert sorted(os.listdir(got.out)) == ["case.toml", "notes.txt", "outages.csv", "units.csv"]
    assert [list(row.values()) for row in got.table("units")] == [["U1", "100", "0.05", "50", "gas", "code-U1"]]
    assert [list(row.values())[:7] for row in got.table("outages")] == [
        ["U1 2027-03-01 00:00", "U1", "2027-03-01 00:00+00:00", "2027-03-02 00:00+00:00", "69.5", "planned", "a"],
        ["U1 2027-03-03 00:00", "U1", "2027-03-03 00:00+00:00", "2027-03-03 02:00+00:00", "100", "forced", "b"],
    ]
    assert 'timezone = "UTC"' in (got.out / "case.toml").read_text()
    assert noted(got.result, "check", "Add a table hourly") == []
    assert noted(got.result, "assumed", "Forced outages") == ["U1"]


def test_a_workbook_has_its_times_as_text(tmp_path):
    source = write_folder(tmp_path, {"a.xml": outage("a", -1, 23, name="=1+1")}) / "a.xml"
    gms.import_case("entsoe", source, tmp_path / "case.xlsx", timezone="Europe/Berlin")
    row = load_workbook(tmp_path / "case.xlsx")["outages"][2]
    assert [cell.value for cell in row[1:4]] == ["=1+1", "2027-03-01 00:00+01:00", "2027-03-02 00:00+01:00"]
    assert {cell.data_type for cell in row[:4]} == {"s"}


def test_the_latest_revision_is_chosen_before_its_status_is_read(imported):
    got = imported(
        outage("a", 0, 5, revision=10, status="A05", version="4:0"),
        outage("a", 0, 9, revision=9, created="2027-02-01"),
        outage("b", 20, 30),
        document(" ", mrid="b", revision=2, status="A09"),
        outage("c", 40, 50, revision=2, status="A13"),
        outage("c", 40, 50),
        outage("d", 60, 70, status="A09"),
        outage("d", 60, 65, revision=2, version="4:1"),
        outage("d", 60, 65, revision=2),
    )
    assert got.rows == [("U1", 0, 5, 100), ("U1", 60, 65, 100)]
    assert got.reasons() == {"cancelled": ["b"], "withdrawn": ["c"], "superseded": list("abcd"), "duplicate": ["d"]}


def test_an_unreadable_revision_does_not_bring_back_an_older_one(imported):
    got = imported(GOOD, outage("a", 0, 5), outage("a", 0, 5, "many", revision=2))
    assert (got.rows, got.reasons()["superseded"]) == ([GOOD_ROW], ["a"])


@pytest.mark.parametrize("order", [1, -1])
def test_copies_of_one_revision_that_differ(imported, order):
    got = imported(*[outage("a", 0, 5, 50), outage("a", 0, 5, 20)][::order])
    assert got.rows == [("U1", 0, 5, 80)]
    assert len(noted(got.result, "check", "Copies of one revision")) == 1


def test_overlapping_documents_leave_the_lowest(imported):
    got = imported(outage("a", 0, 20, 70), outage("b", 5, 10, 20), outage("c", 15, 30, 70), outage("d", 6, 8, 20))
    assert got.rows == [("U1", 0, 5, 30), ("U1", 5, 10, 80), ("U1", 10, 20, 30), ("U1", 20, 30, 30)]
    assert got.reasons() == {"covered": ["d"]}


@pytest.mark.parametrize(
    ("curve", "periods", "expected"),
    [
        ("A03", [period(0, 9, [(9, 100), (1, 0), (5, 0), (13, 60)], "PT15M")], [(0, 2, 100), (3, 9, 40)]),
        ("A03", [period(0, 2), period(2, 4, resolution="PT1M"), period(6, 7)], [(0, 4, 100), (6, 7, 100)]),
        ("A03", [period(0, 4, [(1, -3), (3, 101), (9, 0)])], [(0, 2, 100)]),
        ("A03", [period(0, 72, [(1, 0), (2, 50)], "P1D")], [(0, 24, 100), (24, 72, 50)]),
        ("A03", [period(-1, 999, [(1, 0), (2, 50)], "P1M")], [(-1, 743, 100), (743, 999, 50)]),
        ("A01", [period(0, 5, [(1, 10), (2, 10), (4, 20)])], [(0, 2, 90), (3, 4, 80)]),
        ("A05", [period(0, 4, [(1, 100), (3, 40), (5, 80)])], [(0, 4, 60)]),
    ],
)
def test_curves(imported, curve, periods, expected):
    assert [row[1:] for row in imported(document(series(*periods, curve=curve))).rows] == expected


def test_several_series_and_assets_in_a_document(imported):
    got = imported(document(series(period(0, 2)), series(period(5, 6)), series(unit="U2", nominal=40)))
    assert got.rows == [("U1", 0, 2, 100), ("U1", 5, 6, 100), ("U2", 0, 10, 40)]


def test_several_ratings_keep_what_each_document_leaves(imported):
    got = imported(outage("a", 0, 5, 0, nominal=90), outage("b", 5, 9, 60), outage("c", 9, 12, 90, nominal=90))
    assert (got.units, got.rows) == ({"U1": 100}, [("U1", 0, 5, 100), ("U1", 5, 9, 40)])
    assert noted(got.result, "check", "several ratings") == ["U1 (90 or 100 MW)"]
    assert got.reasons() == {"nothing_out": ["c"]}


def test_units_go_by_their_codes(imported):
    got = imported(
        outage("a", 0, 5, name="Old"),
        outage("b", 9, 12, name="New", created="2027-02-01"),
        outage("c", 0, 5, unit="U2", name="G1"),
        outage("d", 0, 5, unit="U3", name="G1", plant="Q"),
    )
    assert list(got.units) == ["G1 (code-U2)", "G1 (code-U3)", "New"]


def test_a_plant_is_never_added_to_its_units(imported):
    got = imported(
        outage("unit", 0, 20),
        outage("other", 40, 41, unit="U2"),
        outage("same", 0, 10, 150, unit=None, nominal=250),
        outage("more", 15, 30, 70, unit=None, nominal=250),
    )
    assert got.units == {"P rest": 50, "U1": 100, "U2": 100}
    assert got.rows == [
        ("P rest", 15, 30, 50),
        ("U1", 0, 20, 100),
        ("U1", 20, 30, 100),
        ("U2", 15, 30, 30),
        ("U2", 40, 41, 100),
    ]
    assert got.reasons() == {"covered": ["same"]}


@pytest.mark.parametrize("seed", range(8))
def test_random_plants_against_an_hourly_reckoning(imported, seed):
    random, sizes = np.random.default_rng(seed), {"U1": 100, "U2": 60, None: [160, 200][seed % 2]}
    lost, documents = {unit: np.zeros(60) for unit in sizes}, []
    for k in range(15):
        unit = list(sizes)[k % 3]
        start, length, available = (int(n) for n in random.integers([0, 1, 0], [45, 15, sizes[unit]]))
        documents.append(outage(f"d{k}", start, start + length, available, unit=unit, nominal=sizes[unit]))
        lost[unit][start : start + length] = np.maximum(lost[unit][start : start + length], sizes[unit] - available)
    got = imported(*documents)
    out = {unit: np.zeros(60) for unit in got.units}
    for unit, start, end, mw in got.rows:
        assert not out[unit][int(start) : int(end)].any() and 0 < mw <= got.units[unit]
        out[unit][int(start) : int(end)] = mw
    assert sum(got.units.values()) == sizes[None]
    assert (sum(out.values()) == np.maximum(lost[None], lost["U1"] + lost["U2"])).all()
    assert (out["U1"] >= lost["U1"]).all() and (out["U2"] >= lost["U2"]).all()
    assert imported(*reversed(documents)).table("outages") == got.table("outages")


TWO = GOOD + outage("b", 0, 5, name="Prunéřov")
UNDECLARED = TWO.replace('<?xml version="1.0" encoding="UTF-8"?>', "")


@pytest.mark.parametrize(
    "content",
    [
        TWO,
        UNDECLARED + "<!-- the end -->",
        f"<all>{UNDECLARED}</all>",
        TWO.replace("\n", "\r\n").replace("<?xml", "\ufeff<?xml"),
        TWO.encode("utf-16"),
        TWO.replace("UTF-8", "ISO-8859-2").encode("iso-8859-2"),
        UNDECLARED.replace("<", "<o:").replace("<o:/", "</o:").replace("xmlns", "xmlns:o"),
        gzip.compress(TWO.encode(), mtime=0),
        zipped({"in/a.zip": zipped({"../b.gz": gzip.compress(TWO.encode(), mtime=0)})}),
    ],
    ids=["plain", "undeclared", "wrapped", "bom", "utf16", "latin2", "prefixed", "gzip", "nested"],
)
def test_ways_to_hold_documents(imported, content):
    got = imported(files={"deep/er/download": content})
    assert (got.rows, got.left_out) == ([GOOD_ROW, ("Prunéřov", 0, 5, 100)], {})


BAD = outage("bad", 0, 5)
CUT = "".join(BAD.splitlines(keepends=True)[:9]) + "<quanti"
ENTITY = BAD.replace("?>\n", '?>\n<!DOCTYPE d [<!ENTITY e "0">]>\n', 1).replace(">0<", ">&e;<")


@pytest.mark.parametrize(
    ("content", "reason", "words"),
    [
        (CUT, "unreadable", "x.xml, line 10: this XML is damaged"),
        (ENTITY, "unreadable", "x.xml, line 2: this has a DOCTYPE"),
        ("", "unreadable", "x.xml: this is empty"),
        (outage("bad", 0, 5, "NaN"), "unreadable", "x.xml, line 22, quantity: 'NaN' is not a number"),
        (outage("bad", 5, 0), "unreadable", "timeInterval: this ends before it starts"),
        (outage("bad", 0, 5, nominal=""), "unreadable", "nominalP is missing"),
        (outage("bad", 0, 5, revision="x"), "unreadable", "line 4, revisionNumber"),
        (BAD.replace("PT60M", "PT0M"), "unreadable", "resolution"),
        (BAD.replace("03-01T05", "13-01T05"), "unreadable", "end: '2027-13-01T05:00Z' is not a time"),
        (BAD.replace(">MAW<", ">MWH<"), "unreadable", "MWH"),
        (BAD.replace("A03", "A99"), "unreadable", "curveType"),
        (zipped({"a.xml": BAD})[:-30], "unreadable", "x.xml: this archive is damaged"),
        (zipped({"a.xml": BAD}, zipfile.ZIP_STORED).replace(b"A53", b"A54"), "unreadable", "x.xml/a.xml: this is dam"),
        (zipped({"a.xml": BAD}, zipfile.ZIP_BZIP2), "unreadable", "other than deflate"),
        (gzip.compress(BAD.encode())[:-20], "unreadable", "damaged or cut short"),
        (document(" ", mrid="line", type="A78"), "transmission", "line revision 1 (x.xml, line 2)"),
        (document(" ", mrid="load", type="A76"), "consumption", "load revision 1"),
        (
            "<Acknowledgement_MarketDocument><Reason><text>No data</text></Reason></Acknowledgement_MarketDocument>",
            "acknowledgement",
            "No data",
        ),
        ("<GL_MarketDocument/>", "other_xml", "GL_MarketDocument"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 16 else "",
)
def test_one_bad_file_is_named_and_the_rest_are_read(imported, content, reason, words):
    got = imported(GOOD, files={"x.xml": content})
    assert (got.rows, list(got.left_out)) == ([GOOD_ROW], [reason])
    assert words in got.left_out[reason][0]
    assert words in (got.out / "notes.txt").read_text()


def test_a_document_cut_short_costs_none_of_its_neighbours(imported):
    got = imported(outage("a", 0, 5) + CUT + GOOD)
    assert got.rows == [GOOD_ROW, ("U1", 0, 5, 100)]
    assert got.left_out["unreadable"][0].startswith("0.xml, line 36: ")


def test_what_an_archive_unpacks_to_is_capped(imported, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)
    monkeypatch.setattr(entsoe_files, "MOST_UNPACKED_BYTES", 40_000)
    monkeypatch.setattr(entsoe_files, "MOST_MEMBERS", 5)
    deep = BAD
    for _ in range(entsoe_files.MOST_DEPTH + 1):
        deep = gzip.compress(deep if isinstance(deep, bytes) else deep.encode())
    got = imported(
        files={
            "deep.gz": deep,
            "large.gz": gzip.compress(b" " * 30_000),
            "large.zip": zipped({"a": " " * 30_000, "b.xml": GOOD}),
            "many.zip": zipped({"a": "", "b.zip": zipped(dict.fromkeys("abcd", BAD))}),
            "sum.zip": zipped(dict.fromkeys("abc", " " * 15_000)),
        }
    )
    assert got.rows == [GOOD_ROW]
    assert got.reasons()["too_large"] == ["deep.gz:", "large.gz:", "large.zip/a:", "many.zip/b.zip:", "sum.zip/c:"]


def test_a_folder_with_a_loop_and_a_broken_link(tmp_path):
    write_folder(tmp_path, {"a.xml": GOOD, "notes.md": "Downloaded in March"})
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "gone.xml").symlink_to(tmp_path / "absent")
    summary = gms.import_case("entsoe", tmp_path).summary
    assert (summary["outages"], list(summary["left_out"])) == (1, ["unreadable", "other_file"])


def test_a_source_with_no_document_in_force_says_why(imported):
    with pytest.raises(gms.InputError, match=r"(?s)no outage document .*Cancelled \(A09\): 1 left out"):
        imported(outage("a", 0, 5, status="A09"))


def test_the_command_lists_every_document_left_out(tmp_path, capsys):
    cancelled = [outage(f"void{k}", 0, 5, status="A09") for k in range(20)]
    source = write_folder(tmp_path, {"all.txt": GOOD + "".join(cancelled)}) / "all.txt"
    assert main(["import", "entsoe", str(source), "--out", str(tmp_path / "a")]) == 0
    assert "1 used, 20 left out" in capsys.readouterr().out
    assert (tmp_path / "a" / "notes.txt").read_text().count("\n    void") == 20
    assert main(["import", "entsoe", str(source), "--out", str(tmp_path / "b"), "--json", "--price", "9"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert len(summary["left_out"]["cancelled"]) == 20
    assert ["--price"] in [note["names"] for note in summary["notes"]]
