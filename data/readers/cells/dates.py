"""What one cell could mean as a period."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Literal

from rollplan.data.readers.formats.grid import DATE, EPOCH, NUMBER, shown

Span = Literal["day", "week", "month", "quarter"]
Edge = Literal["first", "last"]
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
DOTTED = "months with a dot"
SERIALS = range(32_874, 73_051)
"""A spreadsheet's numbers for the days from 1990 to 2099."""
TIME = (
    r"(?i)(?:T|,? +)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?:(?P<half>[ap])\.?m\.?)? ?"
    r"(?P<zone>Z|UTC|GMT)? ?(?:(?P<sign>[-+])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)?\s*$"
)
PAST_DUE = re.compile(r"(?i)past[- _]?due|overdue|arrears|backlog|back[- ]?orders?|r(ü|ue)ckstand|überfällig")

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
WEEK = r"(?:w|wk|week|kw|cw|woche|semaine|semana)"
_FISCAL_YEAR = r"fy[-' ]?(?:\d\d(?:\d\d)?/)?(?P<year>\d{4}|\d\d)"
_EDGES: dict[Edge, str] = {
    "first": r"w/[cb]|(?:week|wk)[ _]?(?:of|start(?:ing)?|commencing|beginning)",
    "last": r"w/e|(?:week|wk)[ _]?end(?:ing|ed)?",
}
_SPAN_WORDS: dict[Span, str] = {
    "week": r"weeks?|weekly|wk|kw|cw|(kalender)?woche|semaine|semana|settimana",
    "month": r"months?|monthly|mth|monat|mois|mes|mese|maand",
    "quarter": r"quarters?|quarterly|qtr|quartal|trimestre|kwartaal",
    "day": r"days?|daily|tag|jour|d[ií]a|giorno|dag",
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)(?:day|s|sday|nesday|rs|rsday|urday)?\.?,? +")


@dataclass(frozen=True)
class Spelling:
    """A whole number, one date, or a date for each order of its parts that gives one."""

    form: str
    """As `rollplan check` reports it."""
    number: int | None = None
    day: date | None = None
    orders: tuple[tuple[str, date], ...] = ()
    span: Span | None = None
    """Where the cell shows how long a time it stands for."""
    edge: Edge | None = None
    """Which day of its week `day` is, where that is said."""
    fiscal: Literal["counted", "named"] | None = None
    """`day` is as if the fiscal year began in January. Its months are counted from its start, or go by name."""


def span_in(heading: str) -> tuple[Span | None, Edge | None]:
    """What a heading such as "Month" or "Week ending" says of the dates under it."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).casefold()
    if edge := next((edge for edge, words in _EDGES.items() if re.search(rf"\b({words})\b", text)), None):
        return "week", edge
    spans = [span for span, words in _SPAN_WORDS.items() if re.search(rf"\b({words})\b", text)]
    return (spans[0] if len(spans) == 1 else None), None


@lru_cache(maxsize=20_000)
def spelled(cell: str, date_format: str | None = None, under: Span | None = None) -> Spelling | None:
    """`under` is what the heading says, and settles whether 02.2027 is a month, a week or a quarter."""
    text = shown(cell)
    if len(text) > 60:
        return None
    try:
        if DATE in cell:
            return Spelling("date cells", day=date.fromisoformat(text))
        if date_format and (day := _by_format(text, date_format)):
            return Spelling(date_format, day=day, span=None if re.search("%[dj]", date_format) else "month")
        plain = unicodedata.normalize("NFKD", re.sub(TIME, "", text)).casefold()
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", plain)))
        plain = _WEEKDAY.sub("", re.sub("[‐-―−]", "-", plain).removeprefix("'").removeprefix('="').removesuffix('"'))
        return _headed(plain, under, NUMBER in cell) or _number(plain, NUMBER in cell) or _dated(plain, date_format)
    except (ValueError, OverflowError):
        return None


def _dated(text: str, date_format: str | None) -> Spelling | None:
    for edge, words in _EDGES.items():
        if (found := re.fullmatch(rf"(?:{words})[: ]+(.+)", text)) and (day := spelled(found[1], date_format)):
            return None if day.number is not None else replace(day, span="week", edge=edge)
    # SAP leads a date with the letter of its span.
    if found := re.fullmatch(r"[dt] (\d\S{5,})", text):
        return replace(day, span="day") if (day := _digits(found[1])) else None
    if found := re.fullmatch(r"(\d\d?)\.(\d{4})", text):
        if int(found[1]) > 13:
            return _week(f"{found[2]}-w{found[1]}")
        return Spelling(DOTTED, day=date(int(found[2]), int(found[1]), 1), span="month")
    text = re.sub(r"^m ?(?=\d\d?[./]\d{4}$)", "", text)
    return _fiscal(text) or _week(text) or _quarter(text) or _digits(text) or _named_month(text)


def _headed(text: str, under: Span | None, native: bool) -> Spelling | None:
    found = re.fullmatch(r"(?P<part>\d\d?)[-/. ](?P<year>(19|20)\d\d)", text)
    if not native:
        found = found or re.fullmatch(r"(?P<year>\d{4})[-/. ](?P<part>\d\d?)", text)
    if not found or under in (None, "day"):
        return None
    return _dated(f"{found['year']}-{(under or '')[0]}{found['part']}", None)


def _by_format(text: str, date_format: str) -> date | None:
    try:
        return datetime.strptime(text, date_format).date()
    except ValueError:
        return None


def _number(text: str, native: bool) -> Spelling | None:
    if found := re.fullmatch(
        r"(?:(?:p|t|d|period|day|(m|month)|(w|wk|week|kw|cw))[ _.]?)?(-?\d{1,9})(?:[.,]0{1,2})?", text
    ):
        return Spelling("numbers", number=int(found[3]), span="month" if found[1] else "week" if found[2] else None)
    if (found := re.fullmatch(r"(\d{5})[.,]\d+", text)) and int(found[1]) in SERIALS:
        return Spelling("numbers", number=int(found[1]))  # The fraction is the time of day.
    if native:
        raise ValueError(text)  # The number 2026.1 may have been typed as October.
    return None


def _week(text: str) -> Spelling | None:
    found = re.fullmatch(
        rf"(?P<year>\d{{4}}|\d\d)[-/._ ]*{WEEK}[-. ]?(?P<week>\d\d?)(?:-(?P<day>[1-7]))?", text
    ) or re.fullmatch(rf"{WEEK}[-. ]*(?P<week>\d\d?)[-/.,_'’ ]+(?P<year>\d{{4}}|\d\d)(?P<day>)", text)
    found = found or re.fullmatch(rf"{WEEK}[-. ]*(?P<year>\d{{4}})[-/. ](?P<week>\d\d?)(?P<day>)", text)
    if not found:
        return None
    day = date.fromisocalendar(full_year(found["year"]), int(found["week"]), int(found["day"] or 1))
    return Spelling("ISO weeks", day=day) if found["day"] else Spelling("ISO weeks", day=day, span="week", edge="first")


def _quarter(text: str) -> Spelling | None:
    year, quarter = r"(?P<year>\d{4}|\d\d)", r"(?:q|qtr|quarter)[. ]?(?P<quarter>[1-4])"
    for form in (rf"{quarter}[-/.,_'’ ]*{year}", rf"{year}[-/._ ]*{quarter}", rf"(?P<quarter>[1-4])q[-' ]?{year}"):
        if found := re.fullmatch(form, text):
            return Spelling(
                "quarters", day=date(full_year(found["year"]), 3 * int(found["quarter"]) - 2, 1), span="quarter"
            )
    return None


def _fiscal(text: str) -> Spelling | None:
    """FY27 Q1, Oct FY2027, FY27-P03, or 003.2027 as SAP has it."""
    found = (
        re.fullmatch(rf"{_FISCAL_YEAR}[-/._ ]*(?P<part>[a-z].*|(?<=\D)\d\d?)", text)
        or re.fullmatch(rf"(?P<part>.+?)[-/._ ]*{_FISCAL_YEAR}", text)
        or re.fullmatch(r"(?P<part>0\d\d)[./](?P<year>\d{4})", text)
    )
    if not found:
        return None
    year, part = full_year(found["year"]), found["part"]
    if counted := re.fullmatch(r"(?:p|m|period)? ?(\d{1,3})", part):
        return Spelling("fiscal periods", day=date(year, int(counted[1]), 1), span="month", fiscal="counted")
    if quarter := _quarter(f"{part} {year}"):
        return replace(quarter, form="fiscal quarters", fiscal="counted")
    month = _named_month(f"{part} {year}")
    return replace(month, form="months of fiscal years", fiscal="named") if month and month.span else None


def _digits(text: str) -> Spelling | None:
    if found := re.fullmatch(r"(\d{4})[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)[.日일]?", text):
        return Spelling(YEAR_FIRST, day=date(*map(int, found.groups())))
    if found := re.fullmatch(r"(\d{4})(?:[-/年년] ?|-?m|\.(?=\d\d))(\d\d?)[月월]?", text):
        return Spelling("months", day=date(int(found[1]), int(found[2]), 1), span="month")
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return Spelling("months", day=date(int(found[2]), int(found[1]), 1), span="month")
    if not (found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{4})", text)):
        return None
    first, mark, second, last = found.groups()
    if mark == ".":
        return Spelling(DAY_FIRST, day=date(full_year(last), int(second), int(first)))
    parts = {DAY_FIRST: (last, second, first), MONTH_FIRST: (last, first, second)}
    if mark == "-" and len(first) == len(last) == 2:
        parts[YEAR_FIRST] = first, second, last
    orders = []
    for order, (year, month, day) in parts.items():
        try:
            orders.append((order, date(full_year(year), int(month), int(day))))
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
        return Spelling("month names", day=date(full_year(numbers[0]), months[0], 1), span="month")
    if len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        if len(year) in (2, 4):
            return Spelling("month names", day=date(full_year(year), months[0], int(day)))
    return None


def full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 69 else 1900)


def order_of(date_format: str) -> str:
    first = re.search("%[dmbByY]", date_format)
    return {"%d": DAY_FIRST, "%y": YEAR_FIRST, "%Y": YEAR_FIRST}.get(first[0] if first else "", MONTH_FIRST)


def is_year_code(number: int) -> bool:
    """Such as 202612: a year, and then its month or week."""
    return 1990 <= number // 100 < 2300 and 1 <= number % 100 <= 53


def coded_date(number: int, span: str | None, epoch: date = EPOCH) -> Spelling | None:
    """The date that a number stands for. `span` says what the end of 202612 counts."""
    try:
        if number in SERIALS:
            return Spelling("spreadsheet serial numbers", day=epoch + timedelta(days=number))
        if 1990 <= number // 10_000 < 2300:
            return Spelling("YYYYMMDD", day=date(number // 10_000, number // 100 % 100, number % 100))
        if is_year_code(number) and span == "month":
            return Spelling("YYYYMM", day=date(number // 100, number % 100, 1), span="month")
        if is_year_code(number) and span == "week":
            return Spelling(
                "YYYYWW", day=date.fromisocalendar(number // 100, number % 100, 1), span="week", edge="first"
            )
    except ValueError:
        return None
    return None


def months_on(day: date, months: int) -> date:
    """The first day of the month that comes so many after this day's."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def in_calendar_year(spelling: Spelling, first_month: int) -> Spelling:
    """A fiscal year is named for the year in which it ends."""
    if not (spelling.fiscal and spelling.day):
        return spelling
    if spelling.fiscal == "counted":
        back = (13 - first_month) % 12
    else:
        back = 12 if 1 < first_month <= spelling.day.month else 0
    return replace(spelling, day=months_on(spelling.day, -back), fiscal=None)


def local_day(day: date, cell: str, zone: tzinfo) -> date:
    """The day in this zone, if the cell ends on a time with an offset."""
    time = re.search(TIME, cell)
    if not (time and (time["zone"] or time["sign"]) and 1 < day.year < 9999):
        return day
    hour = int(time["hour"]) % 12 + 12 * (time["half"].lower() == "p") if time["half"] else int(time["hour"])
    offset = timedelta(hours=int(time["hours"] or 0), minutes=int(time["minutes"] or 0))
    midnight = datetime(day.year, day.month, day.day, tzinfo=UTC) + (offset if time["sign"] == "-" else -offset)
    return (midnight + timedelta(hours=hour, minutes=int(time["minute"]))).astimezone(zone).date()


def days_of(spelling: Spelling) -> tuple[date, date]:
    """The first and last day that a dated cell stands for."""
    day = spelling.day
    assert day
    if spelling.span == "week":
        first = day - timedelta(days=6 * (spelling.edge == "last"))
        return first, first + timedelta(days=6)
    if spelling.span in ("month", "quarter"):
        return day.replace(day=1), months_on(day, 1 if spelling.span == "month" else 3) - timedelta(days=1)
    return day, day
