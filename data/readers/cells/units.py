"""Signs and words that may stand beside a number, or in its heading. None of them scales it, as "k" would."""

from __future__ import annotations

import re

from rollplan.data.tables.calendar import MEAN_DAYS

MONEY = (
    r"(?:US|CA?|AU?|NZ|HK|S|R|MX)?\$|[€£¥￥₹₽₩₺₪฿₫₴元円]|zł|Kč|kr\.?|Fr\.|Ft|Rs\.?|"
    r"USD|EUR|GBP|CHF|JPY|CNY|RMB|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|INR|BRL|MXN|ZAR|SGD|HKD|KRW|TRY|AED"
)
COUNT = r"units?|pcs?\.?|pieces?|each|ea|stk\.?|stück"
MEASURE = r"kgs?|g|lbs?|t|tons?|tonnes?|l|ml|litres?|liters?|m[23²³]|cases?|cs|box(?:es)?|cartons?|pallets?|bottles?"

PLAIN_UNIT = f"{MONEY}|{COUNT}"
UNIT = f"{PLAIN_UNIT}|{MEASURE}"

WORKING_DAY = MEAN_DAYS["week"] / 5
# English, German, French, Spanish, Italian and Dutch.
_DURATIONS = {
    r"(?:work(?:ing)?|business)[ _]?days?|(?:arbeits|werk)tag(?:en?)?|jours? ouvr\w+|werkdagen|wd": WORKING_DAY,
    r"(?:calendar[ _]?)?days?|(?:kalender)?tag(?:en?)?|jours?|d[ií]as?|giorni|dagen|d": MEAN_DAYS["day"],
    r"weeks?|wochen?|semaines?|semanas?|settimane|weken|wks?|w": MEAN_DAYS["week"],
    r"months?|monat(?:en?)?|mois|meses|mesi|maanden|mths?": MEAN_DAYS["month"],
    r"hours?|stunden|heures|horas|hrs?|h": MEAN_DAYS["day"] / 24,
}
DURATION = "|".join([*_DURATIONS, "periods?"])
_CLOCK = {
    "hours": r"hours?|hrs?|stunden|(?<=[(\[])h",
    "minutes": r"minute[sn]?|mins|min(?=\W*$| ?/| per\b)",
    "seconds": r"seconds|secs?|(?<=[(\[])s(?=[)\]])",
}
_RATES = {
    "day": r"(?:per|a|/) ?(?:(?:work(?:ing)?|business|calendar) ?)?day|daily",
    "week": r"(?:per|a|/) ?(?:week|wk)|weekly",
    "month": r"(?:per|a|/) ?month|monthly",
    "quarter": r"(?:per|a|/) ?quarter|quarterly",
    "year": r"(?:per|a|/) ?(?:year|yr|annum)|annual(?:ly)?|yearly|p\.a\.?",
}
RATE = "|".join(_RATES.values())

_CURRENCIES = {
    "$": "USD CAD AUD NZD SGD HKD MXN",
    "kr": "SEK NOK DKK",
    **dict.fromkeys("¥￥", "JPY CNY"),
    **{"€": "EUR", "euro": "EUR", "£": "GBP", "₹": "INR", "rs": "INR", "₽": "RUB", "₩": "KRW", "₺": "TRY", "₪": "ILS"},
    **{"฿": "THB", "₫": "VND", "₴": "UAH", "元": "CNY", "rmb": "CNY", "円": "JPY", "zł": "PLN", "kč": "CZK"},
    **{"fr": "CHF", "ft": "HUF", "us$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD", "au$": "AUD", "nz$": "NZD"},
    **{"us dollar": "USD", "euros": "EUR", "hk$": "HKD", "s$": "SGD", "r$": "BRL", "mx$": "MXN"},
}
_SAME_MEASURES = {
    "piece": rf"{COUNT}|unit\(s\)|st|pce|un|nos?|nr|c62|items?",
    "kg": r"kgs?|kgm|kilo(gram)?s?",
    "g": r"g|grm|grams?",
    "t": r"t|to|tne|mt|tons?|tonnes?",
    "l": r"l|ltr?|litres?|liters?",
    "case": r"cs|cse|cas|cases?",
    "box": r"bx|box(es)?",
    "carton": r"ctn?|kar|cartons?",
    "pallet": r"pal|plt?|pallets?",
    "bottle": r"bt|btl|bottles?",
}


def _word(pattern: str, heading: str) -> str | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading)
    found = re.search(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])", words.replace("/", " /"), re.IGNORECASE)
    return found[0] if found else None


def duration_in(text: str) -> str | None:
    """A single letter counts only in brackets, and a word also at the end of a heading with no spaces."""
    found = _word(DURATION, re.sub(r"(?<![(\[])\b\w\b", "", text))
    return found or next((word for word in ("days", "weeks", "months") if text.lower().endswith(word)), None)


def days_in(duration: str) -> float | None:
    """None for a period, which is as long as the project makes it."""
    return next((days for words, days in _DURATIONS.items() if re.fullmatch(words, duration, re.IGNORECASE)), None)


def clock_in(heading: str) -> str | None:
    """Hours, minutes or seconds. "Min" before other words is a minimum."""
    return next((unit for unit, words in _CLOCK.items() if _word(words, heading)), None)


def rate_in(heading: str) -> str | None:
    """The time that "Capacity per day" or "Annual holding cost" counts by."""
    return next((span for span, words in _RATES.items() if _word(words, heading)), None)


def money_in(text: str) -> str | None:
    return _word(MONEY, text)


def measure_in(heading: str) -> str | None:
    """A heading "Units" names no unit: planners count cases and tonnes under it too."""
    measure = _word(f"{MEASURE}|{COUNT}", heading)
    return None if measure is None or measure.lower().startswith("unit") else measure


def currencies(sign: str) -> frozenset[str]:
    """Those that a sign or code may stand for."""
    bare = sign.casefold().rstrip(".")
    return frozenset(_CURRENCIES.get(bare, bare.upper()).split())


def measure_key(unit: str) -> str:
    """Equal for the spellings of one unit."""
    bare = unit.casefold().rstrip(".").replace("²", "2").replace("³", "3")
    return next((key for key, words in _SAME_MEASURES.items() if re.fullmatch(words, bare)), bare.removesuffix("s"))


def is_measure(text: str) -> bool:
    return measure_key(text) in _SAME_MEASURES or bool(re.fullmatch(MEASURE, text, re.IGNORECASE))


def priced_per(heading: str) -> str | None:
    """The "kg" of "Cost per kg"."""
    found = re.search(r"(?i)(?:\bper[ _]|_per_|/)(.+)", heading)
    return measure_in(found[1]) if found else None
