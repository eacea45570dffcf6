"""Money, cells with no value, and dates in the forms that people's files hold."""

from datetime import UTC, date, datetime, timedelta

import pytest
from case_files import read, refusal

from gms.cases.reading.cells import Style, read_cell
from gms.cases.reading.layout import Column, Measure
from gms.cases.reading.sheet import BadCell


def value(kind, cell, *others, name="cell", **column):
    column = Column(name, kind, **column)
    return read_cell(cell, column, Style.of({column: [cell, *others]}, Style().stated, ","))


@pytest.mark.parametrize(
    "cell", ["$1,200.50", "1.200,50 €", "EUR 1200.5", "1 200,5 kr", "NZ$1200.5", "￥1,200.5", "۱۲۰۰٫۵ ریال", "1200.5元"]
)
def test_money(cell):
    assert value("number", cell, name="cost") == 1200.5


def test_money_with_a_sign_thousands_or_its_unit():
    cells = ("-$5", "$-5", "($5.00)", "$(5)", "-5 €", "$1,200", "$25/MWh")
    assert [value("number", cell, name="price_per_mwh") for cell in cells] == [-5, -5, -5, -5, -5, 1200, 25]


@pytest.mark.parametrize(
    ("name", "cell", "said"),
    [
        ("pmax_mw", "$100", "money"),
        ("cost", "1.200 €", "decimal_mark"),
        ("cost", "$5k", "not a"),
        ("cost", "(5)", "not a"),
    ],
)
def test_what_is_not_read_as_money(name, cell, said):
    with pytest.raises(BadCell, match=said):
        value("number", cell, name=name)


def test_two_currencies_in_a_column_are_warned_of(tmp_path):
    units = "unit,pmax_mw,forced_outage_rate,cost_per_mwh\nA,900,0.1,$5\nB,900,0.1,{}6\n"
    assert "mixes $ and €" in read(tmp_path, units=units.format("€")).warnings[0]
    assert read(tmp_path, units=units.format("USD ")).warnings == ()


@pytest.mark.parametrize("mark", ["n/a", "N/A", "-", "—", "NA", "none", "NaN"])
def test_an_optional_cell_that_says_it_has_no_value_is_empty(tmp_path, mark):
    header = "outage,unit,duration,earliest_start,forbidden,crew,cost,optional,priority,end_date"
    case = read(tmp_path, outages=f"{header}\nX,007,2" + f",{mark}" * 7, settings=f'max_out_mw = "{mark}"')
    assert case == read(tmp_path, outages=f"{header}\nX,007,2,,,,,,,") and case.warnings == ()


def test_names_stay_names(tmp_path):
    units = "unit,pmax_mw,bus,owner,fuel\nNA,900,NA,NA,n/a\nNone,900,-,None,-\n"
    storage = "storage,power_mw,energy_mwh,bus\nS,1,1,n/a\n"
    case = read(tmp_path, units=units, buses="bus,load_share\nNA,1\n-,1\n", storage=storage)
    assert [(u.name, u.bus, u.owner, u.fuel) for u in case.units] == [
        ("NA", "NA", "NA", None),
        ("None", "-", "None", None),
    ]
    assert case.storage[0].bus is None
    assert (
        "empty" in refusal(read, tmp_path, units="unit,pmax_mw,bus\nA,1,n/a", buses="bus,load_share\n1,1\n2,1").message
    )


def test_a_missing_rate_or_an_unsettled_rule_is_warned_of(tmp_path):
    case = read(tmp_path, units="unit,pmax_mw,forced_outage_rate\nA,900,n/a\nB,900,n/a\n")
    assert any("has no value at all" in warning for warning in case.warnings)
    (warning,) = read(tmp_path, outages="outage,unit,duration,fixed_start\nX,007,2,TBD\n").warnings
    assert "fixed_start: 'TBD'" in warning


@pytest.mark.parametrize("kind", ["date", "time", "period"])
@pytest.mark.parametrize(
    "cell",
    [
        *(46471, 46471.0, "46471", "46471.0", "46,471", 20270325),
        *(
            "2027年3月25日",
            "２０２７年０３月２５日（木）",
            "2027年3月25日 星期四",
            "2027년 3월 25일 목요일",
            "2027. 3. 25.",
        ),
        *("令和9年3月25日", "R9.3.25", "民國116年3月25日", "116/03/25"),
        *("1406/01/05", "1406-01-05", "۱۴۰۶/۱/۵", "14060105", "پنج‌شنبه ۵ فروردین ۱۴۰۶", "5 Farvardin 1406"),
    ],
)
def test_a_bare_date(kind, cell):
    found = value(kind, cell)
    assert found == date(2027, 3, 25) and type(found) is date


@pytest.mark.parametrize("kind", ["moment", "time", "period"])
@pytest.mark.parametrize(
    "cell",
    [
        *(46471 + 14.5 / 24, "46471.6042", "46471,604166667"),
        *("2027年3月25日 14時30分", "2027年3月25日14:30", "2027/3/25 下午 02:30:00", "2027年3月25日 午後2時30分"),
        *("2027. 3. 25. 오후 2:30", "2027년 3월 25일 14시 30분", "۱۴۰۶/۰۱/۰۵ ساعت ۱۴:۳۰", "1406-01-05T14:30"),
    ],
)
def test_a_date_with_its_time(kind, cell):
    assert value(kind, cell) == datetime(2027, 3, 25, 14, 30)


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("1405/12/10", date(2027, 3, 1)),
        ("1403/12/30", date(2025, 3, 20)),
        ("1406-02-31", date(2027, 5, 21)),
        ("25/12/1405", date(2027, 3, 16)),
        ("令和元年5月1日", date(2019, 5, 1)),
        ("平成31年4月30日", date(2019, 4, 30)),
    ],
)
def test_the_ends_of_months_and_eras(cell, day):
    assert value("date", cell) == day


@pytest.mark.parametrize("cell", ["1405/12/30", "1448/09/10", "27年3月25日", "2027年2月30日", "12", 2027, 1e9])
def test_what_is_not_a_date(cell):
    with pytest.raises(BadCell):
        value("date", cell)


@pytest.mark.parametrize("cell", ["46471-46473", "2027年3月25日～2027年3月27日", "1406/01/05-1406/01/07"])
def test_a_range(cell):
    assert value("span", cell) == (date(2027, 3, 25), date(2027, 3, 27))


def test_a_column_of_hours_holds_days_only_if_its_numbers_have_fractions():
    assert value("hour", "46471", "46472", "46473") == 46471
    assert value("hour", "46471", "46471.041667", "46471.083333") == date(2027, 3, 25)
    assert value("hour", "0", "0.041667", "0.083333") == timedelta(0)


def test_a_heading_can_state_the_zone_or_the_order():
    assert value("time", "2027-03-25 10:00", measure=Measure(in_utc=True)) == datetime(2027, 3, 25, 10, tzinfo=UTC)
    assert value("time", "03/04/2027", measure=Measure(date_order="dmy")) == date(2027, 4, 3)


def test_hourly_load_by_serial_times(tmp_path):
    hourly = "time,load_mw\n" + "".join(f"{46447 + hour / 24:.6f},{100 + hour}\n" for hour in range(48))
    assert read(tmp_path, periods=None, hourly=hourly).hourly.load_mw == pytest.approx(range(100, 148))
