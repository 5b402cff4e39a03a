"""Random tables, written in random dialects, come back with the same values or are refused as ambiguous."""

import csv
import gzip
import io
import random
from datetime import date, timedelta

import pytest

from rollplan.data.tables.findings import InputError, refuse_if_blocked
from tests.data.readers.saved import load, table

NAMES = [
    "Köln",
    "01002",
    "1002",
    "NA",
    "1E5",
    "10-12-01",
    "Smith, J",
    "a;b",
    '5" pipe',
    "O'Neil",
    "=A1",
    "New York",
    "x|y",
]
HEADINGS = {
    "period": ["period", "Date", "PERIOD "],
    "site": ["site", "Warehouse"],
    "product": ["product", "SKU"],
    "quantity": ["quantity", "Qty"],
    "origin": ["origin", "From"],
    "destination": ["destination", "To"],
    "unit_cost": ["unit_cost", "Unit cost", "Cost per unit"],
}
DAYS = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%d-%m-%Y",
    "%d %b %Y",
    "%Y%m%d",
    "%Y-%m-%d 00:00:00",
]
FORMS = {"day": DAYS, "week": [*DAYS, "%G-W%V"], "month": [*DAYS, "%b %Y", "%b-%y", "%Y-%m"]}
DATED = ["period", "site", "product", "quantity"]
PRICED = ["origin", "destination", "unit_cost"]


def random_periods(rng, length):
    first, count = date(2026, rng.randint(1, 12), 1), rng.randint(2, 6)
    if length == "month":
        return [(first + timedelta(days=31 * step)).replace(day=1) for step in range(count)]
    first += timedelta(days=7 - first.weekday() + 7 * rng.randrange(3))
    return [first + timedelta(days=step * (7 if length == "week" else 1)) for step in range(count)]


def random_numbers(rng):
    most, places = rng.choice([20, 3_000, 3_000_000]), rng.choice([0, 0, 1, 2, 3])
    return lambda: round(rng.uniform(0, most), places)


class Dialect:
    """One user's habits: the marks in numbers and the order in dates are the same in all their files."""

    def __init__(self, rng, length):
        self.rng = rng
        self.decimal = rng.choice(".,")
        self.date_format = rng.choice(FORMS[length])

    def number(self, value, group, money):
        text = f"{value:,.3f}".rstrip("0").rstrip(".")
        return money.format(text.translate({ord(","): group, ord("."): self.decimal}))

    def write(self, name, columns, rows):
        rng = self.rng
        group = rng.choice(["", "", "\xa0", "'", "," if self.decimal == "." else "."])
        money = rng.choice(["{}", "${}", "{} €"]) if name == "lanes" else "{}"
        form = rng.choice([self.date_format, "%Y-%m-%d"])
        cells = [
            [
                v if isinstance(v, str) else v.strftime(form) if isinstance(v, date) else self.number(v, group, money)
                for v in row
            ]
            for row in rows
        ]
        order = rng.sample(range(len(columns)), len(columns))
        lines = [[row[at] for at in order] for row in [[rng.choice(HEADINGS[column]) for column in columns], *cells]]
        if rng.random() < 0.3:
            lines.insert(rng.randint(1, len(lines)), [])
        if rng.random() < 0.3:
            total = ["Total", *[""] * (len(columns) - 2), self.number(sum(row[-1] for row in rows), group, money)]
            lines.append([total[at] for at in order])
        if rng.random() < 0.3:
            lines = [["Report of 3 May, page 1"], [], *lines]
        separator = rng.choice(",;\t|" if self.decimal == "." else ";;\t|")
        text = io.StringIO()
        text.write(rng.choice(["", "", "", f"sep={separator}\n"]))
        quoting, end = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
        csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end).writerows(lines)
        data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        return {f"{name}.csv.gz": gzip.compress(data)} if rng.random() < 0.2 else {f"{name}.csv": data}


@pytest.mark.parametrize("seed", range(80))
def test_a_random_dialect_gives_the_same_values_or_asks_for_the_setting_that_does(seed):
    rng = random.Random(seed)
    length = rng.choice(list(FORMS))
    periods, sites = random_periods(rng, length), rng.sample(NAMES, 3)
    quantity, cost = random_numbers(rng), random_numbers(rng)
    tables = {
        name: (DATED, [(period, site, rng.choice(NAMES), quantity()) for period in periods for site in sites[:count]])
        for name, count in (("demand", 3), ("supply", 1))
    }
    tables["lanes"] = PRICED, [(sites[0], site, cost()) for site in sites[1:]]
    dialect = Dialect(rng, length)
    files = {file: data for name, given in tables.items() for file, data in dialect.write(name, *given).items()}

    try:
        inputs = load(files)
        refuse_if_blocked(inputs.findings)
    except InputError as error:
        asked = {setting for setting in ("decimal", "date_format") if f"{setting} = " in str(error)}
        assert all("decimal = " in problem or "date_format = " in problem for problem in error.problems)
        inputs = load(files, **{setting: getattr(dialect, setting) for setting in asked})
        refuse_if_blocked(inputs.findings)
    for name, (columns, rows) in tables.items():
        assert table(inputs, name, " ".join(columns)) == rows
    assert (inputs.calendar.length, inputs.calendar.size) == (length, len(periods))
