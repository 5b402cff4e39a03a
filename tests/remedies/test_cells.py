"""Numbers, names and periods that cannot be read, or can be read in two ways."""

from datetime import date

import openpyxl
import xlsxwriter

from tests.remedies.following import SOUND, Fault, Remedy, each, follow

HEAD, LANES = "period,site,product,quantity", "origin,destination,unit_cost"
DEMAND = {"demand.csv": SOUND["demand.csv"]}
LANE = {"lanes.csv": SOUND["lanes.csv"]}


def toml(*lines):
    return {"rollplan.toml": " / ".join([SOUND["rollplan.toml"], *lines])}


def demand(first, second, heading="period"):
    return {"demand.csv": f"{heading},site,product,quantity / {first},Shop,tea,4 / {second},Shop,tea,6"}


def lanes(heading, cell):
    return {"lanes.csv": f"{LANES},{heading} / Depot,Shop,2,{cell}"}


def sheet(*rows, merged=None):
    def save(path):
        book = openpyxl.Workbook()
        for row in [HEAD.split(","), *rows]:
            book.active.append(row)
        if merged:
            book.active.merge_cells(merged)
        book.save(path)

    return {"demand.csv": None, "demand.xlsx": save}


def calculated(path):
    with xlsxwriter.Workbook(path) as book:
        page = book.add_worksheet()
        for number, row in enumerate([HEAD.split(","), [1, "Shop", "tea"], [2, "Shop", "tea", 6]]):
            page.write_row(number, 0, row)
        page.write_formula("D2", "=2+2", value=4)


BOUGHT = SOUND | {"supply.csv": None, "production.csv": "site,process,product / Depot,buy,tea"}
"""Costs 20, in periods of any kind."""
STOCKED = SOUND | {"supply.csv": None, "stock.csv": "site,product,quantity / Depot,tea,10"}
"""Costs 20, and 1 for each period that a unit waits: 26 if the demand is in the first two."""
TYPED = sheet([1, "Shop", "tea", 4], [2, "Shop", "tea", 6])
FAULTS = [
    Fault(
        "two readings of a number",
        {"lanes.csv": f'{LANES} / Depot,Shop,"1,250"'},
        "could be 1.25 or 1250",
        Remedy('decimal = "."', toml('decimal = "."'), 12_500),
        Remedy('decimal = ","', toml('decimal = ","'), 12.5),
    ),
    Fault(
        "two decimal marks",
        {"costs.csv": 'site,holding_cost / Shop,1.5 / Depot,"1,5"'},
        "does not fit the decimal point",
        Remedy("Write all its numbers one way", {"costs.csv": "site,holding_cost / Shop,1.5 / Depot,1.5"}, 20),
    ),
    Fault(
        "words for a capacity",
        lanes("capacity", "none"),
        "is not a number",
        Remedy("0 if there is none", lanes("capacity", 0), 4 + 10 + 5 * (4 + 10)),
        Remedy("a blank only if there is no limit", lanes("capacity", ""), 20),
    ),
    Fault(
        "a vast capacity of a resource",
        {"production.csv": "site,process,product,resource / Depot,buy,tea,line"}
        | {"resources.csv": "resource,capacity / line,1e30"},
        "is not a number within",
        Remedy("a number above any need", {"resources.csv": "resource,capacity / line,1000"}, 20),
        base=BOUGHT,
    ),
    Fault(
        "a dash for a capacity",
        lanes("capacity", "-"),
        "a dash is read as 0",
        Remedy("Write 0 to confirm", lanes("capacity", 0), 84),
        Remedy("If there is no limit, leave the cell blank", lanes("capacity", ""), 20),
    ),
    Fault(
        "words for a price",
        {"lanes.csv": f"{LANES} / Depot,Shop,tbd"},
        "not a number",
        Remedy("the right one", LANE, 20),
    ),
    Fault("a percentage", {"lanes.csv": f"{LANES} / Depot,Shop,5%"}, "percentage", Remedy("amount per unit", LANE, 20)),
    Fault("a negative price", {"lanes.csv": f"{LANES} / Depot,Shop,-2"}, "out of range", Remedy("0 or more", LANE, 20)),
    Fault("a broken formula", {"lanes.csv": f"{LANES} / Depot,Shop,#N/A"}, "spreadsheet", Remedy("type the", LANE, 20)),
    Fault("a lead time of ages", lanes("lead_time", 99999), "too large", Remedy("at most", lanes("lead_time", 0), 20)),
    Fault(
        "a date for a number",
        sheet([1, "Shop", "tea", date(2027, 4, 1)], [2, "Shop", "tea", 6]),
        "is a date, not a number",
        Remedy("type the number again", TYPED, 20),
    ),
    Fault(
        "a date for a name",
        sheet([1, "Shop", date(2027, 4, 1), 4], [2, "Shop", "tea", 6]),
        "is a date, not a name",
        Remedy("type it again, as text", TYPED, 20),
    ),
    Fault(
        "a formula with no result",
        sheet([1, "Shop", "tea", "=2+2"], [2, "Shop", "tea", 6]),
        "saved without its result",
        Remedy("save it again", {"demand.xlsx": calculated}, 20),
    ),
    Fault(
        "a merged quantity",
        sheet([1, "Shop", "tea", 10], [2, "Shop", "tea"], merged="D2:D3"),
        "is merged",
        Remedy("Give each its own quantity", TYPED, 20),
    ),
    Fault(
        "a code that was rounded",
        {"demand.csv": SOUND["demand.csv"].replace("tea", "4.00638E+12")},
        "taken for a number",
        Remedy("Export the column as text", {n: SOUND[n].replace("tea", "4006381333931") for n in SOUND}, 20),
    ),
    Fault(
        "a blank site", {"demand.csv": f"{HEAD} / 1,,tea,4 / 2,Shop,tea,6"}, "blank", Remedy("Fill it in", DEMAND, 20)
    ),
    Fault(
        "a word for all",
        {"costs.csv": "site,holding_cost / All,1"},
        "is read as a name",
        Remedy("For all, leave the cell blank", {"costs.csv": "site,holding_cost / ,1"}, 26),
        base=STOCKED,
    ),
    Fault(
        "a sum in two tables",
        {name: f"{SOUND[name]} / 2,Shop,Total,10" for name in ("demand.csv", "supply.csv")},
        '"Total" is read as a name',
        Remedy("Remove it if it is a sum", SOUND, 20),
        Remedy("list it in products", {"products.csv": "product / tea / Total"}, 20),
    ),
    Fault(
        "an unknown form of date",
        demand("2027|01", "2027|02"),
        "is not a period",
        Remedy("a month (Jan 2026)", demand("Jan 2027", "Feb 2027"), 26),
        Remedy("set date_format", toml('date_format = "%Y|%m"'), 26),
        base=STOCKED,
    ),
    Fault(
        "day or month first",
        demand("01/01/2027", "01/02/2027"),
        "could have the day or the month first",
        Remedy('"%d/%m/%Y" for day first', toml('date_format = "%d/%m/%Y"'), 26),
        Remedy('"%m/%d/%Y" for month first', toml('date_format = "%m/%d/%Y"'), 26),
        base=STOCKED,
    ),
    Fault(
        "two orders of day and month",
        {"demand.csv": f"{HEAD} / 13/01/2027,Shop,tea,4 / 14/01/2027,Shop,tea,5 / 01/14/2027,Shop,tea,1"},
        "is no date when it is read day first",
        Remedy("Write all dates one way", demand("13/01/2027", "14/01/2027"), 26),
        base=STOCKED,
    ),
    Fault("dates and numbers", demand("Jan 2027", "Feb 2027"), "not a date", Remedy("periods one way", DEMAND, 20)),
    Fault(
        "codes of months or weeks",
        demand(202611, 202701),
        "could be a month or a week",
        Remedy('period_length = "month"', toml('period_length = "month"'), 20 + 2 * 6),
        base=STOCKED,
    ),
    Fault(
        "a fiscal year",
        demand("Dec FY27", "Jan FY27"),
        "is in a fiscal year",
        Remedy("10 for October", toml("fiscal_year_start = 10"), 26),
        base=STOCKED,
    ),
    Fault(
        "a plain quarter in a fiscal year",
        demand("Q1 2027", "Q1 2027") | toml("fiscal_year_start = 10"),
        "quarter of the calendar year",
        Remedy(
            "write Q1 FY2027",
            demand("Q1 FY2027", "Q1 FY2027"),
            20,
            [(date(2026, 10 + n, 1), 3 + n % 2) for n in range(3)],
        ),
        base=BOUGHT,
    ),
    Fault(
        "weeks that start again",
        demand(53, 1, "Week"),
        "seems to begin a new year",
        Remedy("Add a column Year", demand("2026,53", "2027,1", "Year,Week"), 26),
        Remedy("as in 2027-W01", demand("2026-W53", "2027-W01"), 26),
        Remedy(
            "sort the rows",
            {"demand.csv": "Week,site,product,quantity / 1,Shop,tea,6 / 53,Shop,tea,4"},
            20 + 52 * 4,
            warns="gap",
        ),
        base=STOCKED,
    ),
    Fault(
        "a date between two periods",
        demand("2027-01-01", "2027-02-01") | {"costs.csv": "period,holding_cost / 2027-01-10,3"},
        "does not fall on a period",
        Remedy("Mend the date", {"costs.csv": "period,holding_cost / 2027-01-01,3"}, 20 + 18),
        Remedy('set period_length = "month"', toml('period_length = "month"'), 20 + 18),
        base=STOCKED,
    ),
    Fault(
        "order lines with no period_length",
        demand("2027-01-05", "2027-02-20"),
        "not evenly weeks or months apart",
        Remedy("Set period_length", toml('period_length = "month"'), 26),
        base=STOCKED,
    ),
    Fault(
        "a calendar too long",
        {"demand.csv": HEAD + "".join(f" / {2016 + year}-01-05,Shop,tea,1" for year in range(12))}
        | toml('period_length = "day"'),
        "over the limit of 3,700",
        Remedy("Leave out old rows", demand("2027-01-05", "2027-01-06"), 20),
        Remedy("a longer period_length", toml('period_length = "month"'), 24, warns="only 12 have demand"),
        base=BOUGHT,
    ),
    Fault(
        "a start after the demand",
        toml("start = 3"),
        "is outside the calendar",
        Remedy("Change it", toml("start = 1"), 20),
        Remedy("bring demand up to date", demand(3, 4), 20),
        base=BOUGHT,
    ),
    Fault(
        "a start of another kind", toml('start = "today"'), "not a period", Remedy("same way", toml("start = 1"), 20)
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path)
