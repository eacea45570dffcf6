"""Dates as East Asia and Iran write them: their words, their counts of years, and the Persian calendar."""

import re
from datetime import date

# Later years are today's in the lunar calendar, which Arabic dates use and whose months begin by sighting.
_PERSIAN_YEARS = range(1300, 1430)
_PERSIAN_MONTHS = (
    "فروردین farvardin",
    "اردیبهشت ordibehesht",
    "خرداد khordad",
    "تیر tir",
    "مرداد امرداد mordad amordad",
    "شهریور shahrivar",
    "مهر mehr",
    "آبان ابان aban",
    "آذر اذر azar",
    "دی dey dei",
    "بهمن bahman",
    "اسفند esfand",
)
_MONTH_NUMBERS = {name: number for number, names in enumerate(_PERSIAN_MONTHS, start=1) for name in names.split()}
_PERSIAN_NAMED = re.compile(r"(\d{1,2})[ /-]*([^\W\d]+?) ?(?:ماه)?[ ,/-]*(1[34]\d\d)(?!\d)")
_PERSIAN_DIGITS = re.compile(r"(13\d\d|14[0-2]\d)(\d\d)(\d\d)")
# The year before each era's first.
_ERAS = {"令和": 2018, "平成": 1988, "昭和": 1925, "r": 2018, "h": 1988, "s": 1925, "民國": 1911, "民国": 1911}
_ERA_YEAR = re.compile(rf"^(?:中[華华])?({'|'.join(_ERAS)}) ?(\d{{1,3}}|元)(?= ?[年./-] ?\d)")
_MINGUO_YEAR = re.compile(r"^1[0-4]\d(?= ?年|([./-])\d\d?\1\d)")
_WEEKDAY = re.compile(
    r"\( ?[月火水木金土日월화수목금토일一二三四五六] ?\)|\(?(?:[月火水木金土日]曜日?|[월화수목금토일]요일"
    r"|(?:星期|周|週)[一二三四五六日天])\)?|(?:یک|دو|سه|چهار|پنج)? ?شنبه|جمعه|ساعت"
)
_DAY = re.compile(r"(\d{4}) ?[年년] ?(\d{1,2}) ?[月월] ?(\d{1,2}) ?[日일号號]?")
_CLOCK = re.compile(r"(\d{1,2}) ?[時时点點시](?: ?(\d{1,2}) ?[分분]?(?: ?(\d{1,2}) ?[秒초])?)?")
_HALVES = {
    **dict.fromkeys(("午前", "上午", "凌晨", "오전", "ق.ظ"), "am"),
    **dict.fromkeys(("午後", "下午", "오후", "ب.ظ"), "pm"),
}
_HALF = "|".join(map(re.escape, _HALVES))
_HALF_OF_DAY = re.compile(rf"({_HALF}) ?(\d[\d:]+)|(\d+:[\d:]+) ?({_HALF})")


def is_persian_year(year: int) -> bool:
    return year in _PERSIAN_YEARS


def day_in(year: int, month: int, day: int) -> date:
    """The day in the calendar that its year belongs to. Raises ValueError if there is none such."""
    if not is_persian_year(year):
        return date(year, month, day)
    from persiantools.jdatetime import JalaliDate

    return JalaliDate(year, month, day).to_gregorian()


def westernised(text: str) -> str:
    """A text in lower case, with a date in it as year-month-day and a time as 2:30 pm. A Persian year is kept."""
    if not text.isascii():
        text = _WEEKDAY.sub(" ", text).strip(" ,")
    text = _ERA_YEAR.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), text)
    text = _MINGUO_YEAR.sub(lambda year: str(_ERAS["民國"] + int(year[0])), text)
    text = _PERSIAN_NAMED.sub(_numbered_month, text)
    if digits := _PERSIAN_DIGITS.fullmatch(text):
        return "-".join(digits.groups())
    if text.isascii():
        return text
    text = _DAY.sub(r"\1-\2-\3 ", text)
    text = _CLOCK.sub(lambda clock: f"{clock[1]}:{int(clock[2] or 0):02}:{int(clock[3] or 0):02}", text)
    text = _HALF_OF_DAY.sub(lambda half: f" {half[2] or half[3]} {_HALVES[half[1] or half[4]]}", text)
    return " ".join(text.split())


def _numbered_month(named: re.Match[str]) -> str:
    day, month, year = named.groups()
    known = month in _MONTH_NUMBERS and is_persian_year(int(year))
    return f"{year}-{_MONTH_NUMBERS[month]}-{day}" if known else named[0]
