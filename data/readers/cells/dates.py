"""What one cell could mean as a period."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache

from rollplan.data.readers.formats.grid import DATE, NUMBER, shown
from rollplan.data.tables.calendar import Length

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
SERIALS = range(32_874, 73_051)
"""A spreadsheet's numbers for the days from 1990 to 2099."""
TIME = r"(?i)(?:T|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?\s*$"

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEK = r"(?:w|wk|week|kw|cw)"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)(?:day|s|sday|nesday|rs|rsday|urday)?\.?,? +|^w/c +|^week of +")


@dataclass(frozen=True)
class Spelling:
    """A whole number, one date, or a date for each order of its parts that gives one."""

    form: str
    """As `rollplan check` reports it."""
    number: int | None = None
    day: date | None = None
    orders: tuple[tuple[str, date], ...] = ()
    length: Length | None = None
    """Where it names a whole month or week."""


@lru_cache(maxsize=20_000)
def spelled(cell: str, date_format: str | None = None) -> Spelling | None:
    text = shown(cell)
    if len(text) > 60:
        return None
    try:
        if DATE in cell:
            return Spelling("date cells", day=date.fromisoformat(text))
        if date_format and (day := _by_format(text, date_format)):
            return Spelling(date_format, day=day, length=None if re.search("%[dj]", date_format) else "month")
        plain = unicodedata.normalize("NFKD", re.sub(TIME, "", text)).casefold()
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", plain)))
        plain = _WEEKDAY.sub("", re.sub("[‐-―−]", "-", plain).removeprefix("'").removeprefix('="').removesuffix('"'))
        return _number(plain, NUMBER in cell) or _week(plain) or _digits(plain) or _named_month(plain)
    except (ValueError, OverflowError):
        return None


def _by_format(text: str, date_format: str) -> date | None:
    try:
        return datetime.strptime(text, date_format).date()
    except ValueError:
        return None


def _number(text: str, native: bool) -> Spelling | None:
    if found := re.fullmatch(rf"(?:(?:p|t|m|d|period|month|day|{_WEEK})[ _.]?)?(-?\d{{1,9}})(?:[.,]0{{1,2}})?", text):
        return Spelling("numbers", number=int(found[1]))
    if (found := re.fullmatch(r"(\d{5})[.,]\d+", text)) and int(found[1]) in SERIALS:
        return Spelling("numbers", number=int(found[1]))  # The fraction is the time of day.
    if native:
        raise ValueError(text)  # The number 2026.1 may have been typed as October.
    return None


def _week(text: str) -> Spelling | None:
    found = re.fullmatch(
        rf"(?P<year>\d{{4}})[-/ ]?{_WEEK}[-. ]?(?P<week>\d\d?)(?:-(?P<day>[1-7]))?", text
    ) or re.fullmatch(rf"{_WEEK}[-. ]?(?P<week>\d\d?)[-/., ]+(?P<year>\d{{4}})(?P<day>)", text)
    if not found:
        return None
    day = date.fromisocalendar(int(found["year"]), int(found["week"]), int(found["day"] or 1))
    return Spelling("ISO weeks", day=day, length=None if found["day"] else "week")


def _digits(text: str) -> Spelling | None:
    if found := re.fullmatch(r"(\d{4})[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)[.日일]?", text):
        return Spelling(YEAR_FIRST, day=date(*map(int, found.groups())))
    if found := re.fullmatch(r"(\d{4})(?:[-/年년] ?|-?m|\.(?=\d\d))(\d\d?)[月월]?", text):
        return Spelling("months", day=date(int(found[1]), int(found[2]), 1), length="month")
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return Spelling("months", day=date(int(found[2]), int(found[1]), 1), length="month")
    if not (found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{4})", text)):
        return None
    first, mark, second, last = found.groups()
    if mark == ".":
        return Spelling(DAY_FIRST, day=date(_year(last), int(second), int(first)))
    parts = {DAY_FIRST: (last, second, first), MONTH_FIRST: (last, first, second)}
    if mark == "-" and len(first) == len(last) == 2:
        parts[YEAR_FIRST] = first, second, last
    orders = []
    for order, (year, month, day) in parts.items():
        try:
            orders.append((order, date(_year(year), int(month), int(day))))
        except ValueError:
            continue
    return Spelling("", orders=tuple(orders)) if orders else None


def _named_month(text: str) -> Spelling | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b| (de|of)(?= )", "", text)
    tokens = re.findall(r"[a-z]+|\d+", text)
    words, numbers = [t for t in tokens if t.isalpha()], [t for t in tokens if t.isdigit()]
    if len(words) != 1 or len(words[0]) < 3 or re.search(r"[^-a-z\d/.,'’_ ]", text):
        return None
    months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(words[0]) for name in names.split())]
    if len(months) != 1:
        return None
    # "26-Jan" is a day with no year, and "Jan-26" is a month: so Excel shows them.
    if len(numbers) == 1 and (len(numbers[0]) == 4 or (len(numbers[0]) == 2 and tokens[0] == words[0])):
        return Spelling("month names", day=date(_year(numbers[0]), months[0], 1), length="month")
    if len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        if len(year) in (2, 4):
            return Spelling("month names", day=date(_year(year), months[0], int(day)))
    return None


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 69 else 1900)


def order_of(date_format: str) -> str:
    first = re.search("%[dmbByY]", date_format)
    return {"%d": DAY_FIRST, "%y": YEAR_FIRST, "%Y": YEAR_FIRST}.get(first[0] if first else "", MONTH_FIRST)


def is_year_code(number: int) -> bool:
    """Such as 202612: a year, and then its month or week."""
    return 1990 <= number // 100 < 2300 and 1 <= number % 100 <= 53


def coded_date(number: int, length: Length | None) -> Spelling | None:
    """The date that a number stands for. `length` says what the end of 202612 counts."""
    try:
        if number in SERIALS:
            return Spelling("spreadsheet serial numbers", day=date(1899, 12, 30) + timedelta(days=number))
        if 1990 <= number // 10_000 < 2300:
            return Spelling("YYYYMMDD", day=date(number // 10_000, number // 100 % 100, number % 100))
        if is_year_code(number) and length == "month":
            return Spelling("YYYYMM", day=date(number // 100, number % 100, 1), length=length)
        if is_year_code(number) and length == "week":
            return Spelling("YYYYWW", day=date.fromisocalendar(number // 100, number % 100, 1), length=length)
    except ValueError:
        return None
    return None
