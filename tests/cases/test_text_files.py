"""CSV files as people save them give the clean file's case, or a message that names the cause."""

import gzip
from datetime import date, datetime

import pytest
from case_files import UNITS, problems, read, refusal

from gms.cases.reading.dates import parse_moment

HEADER, FIRST, SECOND = UNITS.splitlines()
SEMICOLONS = UNITS.replace(",", ";")
FORMS = {
    **{name: UNITS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "decomposed accents": UNITS.replace("ü", "u\u0308"),
    "gzip": gzip.compress(UNITS.encode(), mtime=0),
    "windows line ends": UNITS.replace("\n", "\r\n"),
    "old mac line ends": UNITS.replace("\n", "\r"),
    "no last line end": UNITS.strip(),
    "semicolons": SEMICOLONS,
    "tabs": UNITS.replace(",", "\t"),
    "bars": UNITS.replace(",", "|"),
    "spaces": UNITS.replace(",", "   "),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": f'{HEADER}\nSüd,"1200,5","0,12",10\n007,400,"0,05","24,25"\n',
    "thousands commas": UNITS.replace("1200.5", '"1,200.5"'),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "thousands spaces": UNITS.replace("1200", "1\u202f200"),
    "thousands apostrophes": UNITS.replace("1200", "1’200"),
    "exponents": UNITS.replace("1200.5", "1.2005E+03"),
    "percentages": UNITS.replace("0.12", "12%").replace("0.05", "5 %"),
    "persian digits": f"{HEADER}\nSüd,۱٬۲۰۰٫۵,۱۲٪,۱۰\n007,۴۰۰,۰.۰۵,\u200f۲۴٫۲۵\n",
    "arabic digits": f"{HEADER}\nSüd,١٢٠٠٫٥,٪١٢,١٠\n007,٤٠٠,٠٫٠٥,٢٤٫٢٥\n",
    "letter case": UNITS.replace(HEADER, "UNIT,Pmax (MW),Forced Outage Rate,Cost/MWh"),
    "stray spaces": UNITS.replace(",", "\u00a0 , ").replace("\n", " \n"),
    "spaces around quotes": UNITS.replace("Süd,", ' "Süd" ,'),
    "title": "Fleet of 2027, as approved\nunit\n\n" + UNITS,
    "title with the other separator": "Fleet, 2027, approved\n" + SEMICOLONS,
    "empty rows": f"\n{HEADER}\n,,,\n{FIRST}\n\n{SECOND}\n,,,\n\n",
    "empty first column": "".join(f",{line}\n" for line in UNITS.splitlines()),
    "extra columns": f'colour,{HEADER},Notes\nred,{FIRST},"old, and\nnoisy"\nblue,{SECOND},\n',
    "comment": f"{HEADER}\n# the big one\n{FIRST}\n{SECOND}\n",
    "header repeated": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}\n",
    "totals": UNITS + "Total,1600.5,,\n",
    "name kept as text": UNITS.replace("007", '="007"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_case(tmp_path, form):
    found = [(u.name, u.pmax_mw, u.forced_outage_rate, u.cost_per_mwh) for u in read(tmp_path, units=FORMS[form]).units]
    assert found == [("Süd", 1200.5, 0.12, 10), ("007", 400, 0.05, 24.25)]


@pytest.mark.parametrize("name", ["Units.CSV", " units .csv", "units.tsv", "units.txt", "units.csv.csv"])
def test_file_names(tmp_path, name):
    assert len(read(tmp_path, {name: UNITS, "units.csv": None, "~$units.csv": b"\0", ".DS_Store": b"\0"}).units) == 2


@pytest.mark.parametrize(
    ("table", "point", "comma"),
    [
        ('unit,pmax_mw\nA,"1,234"', 1234, 1.234),
        ("unit;pmax_mw\nA;1,234", 1234, 1.234),
        ("unit;pmax_mw\nA;1.234", 1.234, 1234),
    ],
)
def test_a_doubtful_number_names_the_setting_that_decides_it(tmp_path, table, point, comma):
    problem = refusal(read, tmp_path, units=table)
    assert (problem.file, problem.row, problem.column) == ("units.csv", 2, "pmax_mw")
    assert "decimal_mark" in problem.message
    assert read(tmp_path, units=table, settings='decimal_mark = "."').units[0].pmax_mw == point
    assert read(tmp_path, units=table, settings='decimal_mark = "comma"').units[0].pmax_mw == comma


@pytest.mark.parametrize(("other", "expected"), [("0.5", 1234), ("0,5", 1.234), ("1.000.000", 1.234)])
def test_other_cells_settle_a_doubtful_number(tmp_path, other, expected):
    assert read(tmp_path, units=f"unit;pmax_mw\nA;1,234\nB;{other}").units[0].pmax_mw == expected


def test_cells_that_disagree_settle_nothing(tmp_path):
    assert refusal(read, tmp_path, units="unit;pmax_mw\nA;1,234\nB;0,5\nC;0.5").key == "A"


def test_a_number_against_the_stated_mark_is_refused(tmp_path):
    assert "decimal_mark" in refusal(read, tmp_path, units="unit;pmax_mw\nA;12,5", settings='decimal_mark="."').message


@pytest.mark.parametrize(
    "cell",
    [
        "nan",
        "inf",
        "1e999",
        "n/a",
        "12 MW",
        "1_000",
        "0x10",
        "10³",
        "1.2.3",
        "12 34",
        "=B2*2",
        "#DIV/0!",
        "5%",
        "-1",
        "",
    ],
)
def test_what_is_not_a_capacity(tmp_path, cell):
    problem = refusal(read, tmp_path, units=f"unit,pmax_mw\nA,{cell}\n")
    assert (problem.row, problem.key, problem.column) == (2, "A", "pmax_mw")


def test_a_percentage_is_in_its_columns_unit(tmp_path):
    periods = read(tmp_path, periods="period,load_mw,Reserve margin (%)\n1,1,15%\n2,1,15").periods
    assert [period.reserve_margin_pct for period in periods] == [15, 15]


def test_an_unquoted_decimal_comma_does_not_shift_cells(tmp_path):
    assert "5 cells" in refusal(read, tmp_path, units=f"{HEADER}\nA,100,0,12,10\n").message


def test_an_open_quote_does_not_swallow_rows(tmp_path):
    assert refusal(read, tmp_path, units='unit,pmax_mw,fuel\nA,1,"oil\nB,2,gas\n').row == 2


@pytest.mark.parametrize(
    ("units", "said"),
    [
        (f"{HEADER}\n{FIRST}\n007,40", "fewer cells"),
        (UNITS + "Total,1600.5,,\n", "row of totals, and is not used"),
        (UNITS + "Total,90,,\n", "taken for a name"),
        ("unit,pmax_mw,\nA,1,0.1\n", "no heading"),
        ("unit,pmax_mw,colour\nA,1,red\n", "'colour'"),
        ("unit,pmax_mw,pmin_mw,pmn_mw\nA,2,,1\n", "Did you mean pmin_mw"),
        (UNITS.encode("cp1252"), "'Süd'"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, units, said):
    assert sum(said in notice for notice in read(tmp_path, units=units).notices) == 1


def test_a_list_with_commas_is_not_taken_for_a_decimal(tmp_path):
    assert refusal(read, tmp_path, outages='outage,unit,duration,crew\nA,007,2,"10,5"').column == "crew"
    assert refusal(read, tmp_path, outages='outage,unit,duration,forbidden\nA,007,2,"1,000"').column == "forbidden"
    assert read(tmp_path, outages='outage;unit;duration;crew\nA;007;2;"2,5;3"').outages[0].crew == (2.5, 3)


@pytest.mark.parametrize(("name", "encoding"), [("نكا", "cp1256"), ("Тула", "cp1251"), ("三峡", "gbk")])
def test_another_code_page_is_asked_for(tmp_path, name, encoding):
    units = f"unit,pmax_mw\n{name},1\n".encode(encoding)
    assert "encoding" in refusal(read, tmp_path, units=units).message
    assert read(tmp_path, units=units, settings=f'encoding = "{encoding}"').units[0].name == name


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("forced_outage_rte", "forced_outage_rate"),
        ("failure_rate", "forced_outage_rate"),
        ("pmn_mw", "pmin_mw"),
        ("cost", "cost_per_mwh"),
        ("onwer", "owner"),
        ("heat rate", "heat_rate_btu_per_kwh"),
    ],
)
def test_a_misspelt_column_is_refused_with_a_suggestion(tmp_path, typed, meant):
    problem = refusal(read, tmp_path, units=f"unit,pmax_mw,{typed}\nA,1,0\n")
    assert problem.column == typed and f"Did you mean {meant}?" in problem.message
    assert read(tmp_path, units=f"unit,pmax_mw,forced_outage_rate,#{typed}\nA,400,0.1,0\n").notices == ()


def test_a_column_marked_with_a_hash_is_passed_over(tmp_path):
    assert read(tmp_path, units="#pmin_mw,unit,pmax_mw,#mttr_h\n1,A,2,3\n").units[0].pmin_mw == 0


def test_a_repeated_column_is_refused(tmp_path):
    assert refusal(read, tmp_path, units="unit,pmax_mw,PMAX MW\nA,1,2\n").column == "pmax_mw"


def fixed_starts(tmp_path, *cells, settings=""):
    outages = "outage;unit;duration;fixed_start\n" + "".join(f"{k};007;1;{cell}\n" for k, cell in enumerate(cells))
    return [outage.fixed_start for outage in read(tmp_path, outages=outages, settings=settings).outages]


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-22", "2027/3/22", "20270322", "2027-03-22 00:00:00", "2027-03-22T00:00:00Z", "۲۰۲۷/۰۳/۲۲"),
        *("22/03/2027", "3/22/2027", "22.3.2027", "3/22/2027 12:00 AM", "22-Mar-27", "Monday, March 22nd, 2027"),
        "2027-03-22T00:00:00+03:30",
        "4",
    ],
)
def test_dates(tmp_path, cell):
    assert fixed_starts(tmp_path, cell) == [4]


def test_a_time_with_an_offset_is_read_in_utc():
    moments = [parse_moment(text, None) for text in ("2027-03-22T01:00+03:30", "22 Mar 2027 1:00 am +0330")]
    assert moments == [datetime(2027, 3, 21, 21, 30)] * 2


def test_a_doubtful_date_names_the_setting_that_decides_it(tmp_path):
    message = refusal(fixed_starts, tmp_path, "03/04/2027").message
    assert "3 April 2027" in message and "4 March 2027" in message and "date_order" in message
    assert fixed_starts(tmp_path, "03/04/2027", settings='date_order = "dmy"') == [5]
    assert fixed_starts(tmp_path, "03/04/2027", settings='date_order = "MDY"') == [1]
    assert fixed_starts(tmp_path, "03/04/2027", "22/03/2027") == [5, 4]
    assert len(problems(fixed_starts, tmp_path, "03/04/2027", "22/03/2027", "03/22/2027")) == 1
    assert "date_order" in refusal(fixed_starts, tmp_path, "22/03/2027", settings='date_order = "mdy"').message


@pytest.mark.parametrize(
    ("cell", "said"), [("464680", "lost its format"), ("1448/01/02", "Gregorian"), ("2027-02-30", "date")]
)
def test_what_is_not_a_date(tmp_path, cell, said):
    assert said in refusal(fixed_starts, tmp_path, cell).message


@pytest.mark.parametrize(
    "files",
    [
        {"case.toml": '\ufeffK = 100\r\nN\u00a0= ۲\r\nstart_date = "1 March 2027"\r\nModel = "Exact"'},
        {
            "case.toml": None,
            "settings.csv": "My case\nName;Value\npenalty;100\nn;2\nstart date;2027-03-01\nmodel;exact",
        },
        {
            "case.toml": None,
            "settings.csv": "model,exact\npenalty,100\nmax_simultaneous,2\nstart_date,2027-03-01\nseed,",
        },
        {"case.toml": None, "settings.csv": "model,K,n,start_date\nexact,100,2,2027-03-01"},
    ],
)
def test_settings_in_any_form(tmp_path, files):
    case = read(tmp_path, files)
    assert (case.settings.penalty, case.settings.max_simultaneous, case.settings.model) == (100, 2, "exact")
    assert (case.name, case.start_date) == ("case", date(2027, 3, 1))
