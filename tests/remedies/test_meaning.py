"""Spans, units, rows of one key, and what is overdue."""

from datetime import date

from tests.remedies.following import Fault, Remedy, each, follow
from tests.remedies.test_cells import BOUGHT, DEMAND, HEAD, LANES, STOCKED, demand, lanes, toml

WEEK = 'period_length = "week"'
WEEKLY = BOUGHT | demand("2027-02-01", "2027-02-08") | toml(WEEK)
MADE = WEEKLY | {"production.csv": "site,process,product,resource / Depot,make,tea,line"}
"""Costs 20, and 1 more for each unit that has to be made a week early."""
VERSIONS = {"demand.csv": f"{HEAD},Version / 1,Shop,tea,4,old / 1,Shop,tea,6,new"}
FEBRUARY = [(date(2027, 2, 1 + 7 * week), 1) for week in range(4)]
SHIFTS = 'Shift = ["early", "late"]'
RETURNS = {"demand.csv": f"{HEAD} / 1,Shop,tea,4 / 1,Shop,tea,-5 / 2,Shop,tea,6"}


def line(*rows, heading="date"):
    return {"resources.csv": " / ".join([f"resource,{heading},capacity", *(f"line,{row}" for row in rows)])}


def stock(heading, *rows):
    return {"stock.csv": " / ".join([f"site,product,quantity{heading}", *(f"Shop,tea,{row}" for row in rows)])}


def rates(*rows):
    return {"lanes.csv": " / ".join([f"{LANES},period,valid_from,valid_to", *(f"Depot,Shop,{row}" for row in rows)])}


FAULTS = [
    Fault(
        "months or days",
        {"demand.csv": f"{HEAD} / 2027-02-01,Shop,tea,4 / 2027-03-01,Shop,tea,0"},
        "Is each a whole month, or one day?",
        Remedy(
            'demand = "month"',
            toml(WEEK, "[spans]", 'demand = "month"'),
            8,
            FEBRUARY,
        ),
        Remedy('demand = "day"', toml(WEEK, "[spans]", 'demand = "day"'), 8, [(date(2027, 2, 1), 4)]),
        base=WEEKLY,
    ),
    Fault(
        "prices for months or days",
        {"lanes.csv": f"{LANES},period / Depot,Shop,9, / Depot,Shop,2,2027-02-01 / Depot,Shop,3,2027-03-01"},
        "Is each a whole month",
        Remedy('lanes = "month"', toml(WEEK, "[spans]", 'lanes = "month"'), 20),
        Remedy('lanes = "day"', toml(WEEK, "[spans]", 'lanes = "day"'), 26, warns="taken for its whole week"),
        base=WEEKLY,
    ),
    Fault(
        "receipts for months or days",
        {"supply.csv": f"{HEAD} / 2027-02-01,Shop,tea,4 / 2027-03-01,Shop,tea,0 / 2027-04-01,Shop,tea,0"}
        | {"costs.csv": "holding_cost / 0"},
        "The goods arrive on those days",
        Remedy('supply = "month"', toml(WEEK, "[spans]", 'supply = "month"'), 16),
        Remedy('supply = "day"', toml(WEEK, "[spans]", 'supply = "day"'), 12, warns="only 4 have demand or supply"),
        base=WEEKLY,
    ),
    Fault(
        "months or weeks",
        {"demand.csv": f"{HEAD} / 02.2027,Shop,tea,4"},
        "could be a month or a week",
        Remedy('demand = "week"', toml(WEEK, "[spans]", 'demand = "week"'), 8, [(date(2027, 1, 11), 4)]),
        Remedy('demand = "month"', toml(WEEK, "[spans]", 'demand = "month"'), 8, FEBRUARY),
        base=WEEKLY,
    ),
    Fault(
        "an unknown unit of time",
        lanes("lead_time,Time unit", "1,fortnight") | toml(WEEK),
        "is in an unknown unit",
        Remedy("Write days, weeks or months", lanes("lead_time,Time unit", "7,days"), 64),
    ),
    Fault(
        "a price for part of a unit",
        lanes("Price unit", 0.5),
        "is unclear",
        Remedy("how many units the price is for", lanes("Price unit", 2), 10),
    ),
    Fault(
        "weeks from Sunday",
        line("2027-01-31,10", "2027-02-07,0", "2027-02-14,6", heading="Week"),
        "is taken for the end of its week",
        Remedy('"week starting"', toml(WEEK, "[spans]", 'resources = "week starting"'), 26),
        Remedy('"week ending"', toml(WEEK, "[spans]", 'resources = "week ending"'), 12 + 5 * 8, warns="fall short"),
        base=MADE,
    ),
    Fault(
        "a shift for one week",
        line("early,,4", "late,2027-W06,2", heading="Shift,period") | toml(WEEK, "[rows.resources]", SHIFTS),
        "one capacity takes the place of the other",
        Remedy(
            "for the same dates", line("early,,4", "early,2027-W06,4", "late,2027-W06,2", heading="Shift,period"), 20
        ),
        base=MADE,
    ),
    Fault(
        "a capacity per week in days",
        {"production.csv": "site,process,product,Capacity per week / Depot,buy,tea,45"} | toml('period_length = "day"'),
        "may waste part of each share",
        Remedy("per day", {"production.csv": "site,process,product,Capacity per day / Depot,buy,tea,5"}, 21),
        base=BOUGHT,
    ),
    Fault(
        "a holiday",
        line(",10", "2027-02-12,0"),
        "is for 2027-02-12 alone",
        Remedy(
            "Give that of the whole week", line(",10", "2027-02-12,4") | toml(WEEK, "[spans]", 'resources = "week"'), 22
        ),
        Remedy(
            "each of its working days", line(",10", *(f"2027-02-{day:02},{int(day < 12)}" for day in range(8, 13))), 22
        ),
        base=MADE,
    ),
    Fault(
        "a holiday on a Monday",
        line(",10", "2027-02-08,0"),
        '0 under "date" is taken for the whole week',
        Remedy("the week's instead", line(",10", "2027-02-08,4") | toml(WEEK, "[spans]", 'resources = "week"'), 22),
        Remedy("under [spans]", toml(WEEK, "[spans]", 'resources = "week"'), 26),
        base=MADE,
    ),
    Fault(
        "a day inside a month",
        line("Feb 2027,40", "2027-02-12,0"),
        "a longer time that includes 2027-02-12",
        Remedy("in one row only", line("2027-W05,10", "2027-W06,4"), 22),
        base=MADE,
    ),
    Fault(
        "storage on one day",
        {"sites.csv": "site,date,capacity / Shop,,9 / Shop,2027-02-03,0"},
        "is taken for its whole week",
        Remedy("under [spans]", toml(WEEK, "[spans]", 'sites = "week"'), 20),
        Remedy("write the week itself", {"sites.csv": "site,period,capacity / Shop,,9 / Shop,2027-W05,0"}, 20),
        base=WEEKLY,
    ),
    Fault(
        "two capacities",
        line(",2", ",3"),
        "is 2 on row 2 and 3 on row 3",
        Remedy("a column such as Shift", line("a,2", "b,3", heading="Shift"), 21, warns="capacities are added"),
        Remedy("keep the right one", line(",5"), 21),
        base=MADE,
    ),
    Fault(
        "shifts",
        line("a,5", "b,5", heading="Shift"),
        "capacities are added",
        Remedy("To keep only some", toml(WEEK, "[rows.resources]", 'Shift = "a"'), 21),
        Remedy("list every value", toml(WEEK, "[rows.resources]", 'Shift = ["a", "b"]'), 20),
        base=MADE,
    ),
    Fault(
        "a capacity per day",
        {"resources.csv": "resource,Capacity per day / line,1"},
        "7 such days",
        Remedy("give the capacity per week", {"resources.csv": "resource,Capacity per week / line,5"}, 21),
        base=MADE,
    ),
    Fault(
        "a rate in numbered periods",
        {"costs.csv": "Holding cost per day / 1"},
        "each numbered period is taken for a day",
        Remedy("Set period_length", toml(WEEK), 20 + 6 * 7),
        base=STOCKED,
    ),
    Fault(
        "days in numbered periods",
        lanes("Lead time (days)", 7),
        "is a time",
        Remedy("Set period_length", toml(WEEK), 64),
    ),
    Fault(
        "a part of a period",
        lanes("lead_time", 0.5) | toml(WEEK),
        "not a whole number of periods",
        Remedy("Round it up", lanes("lead_time", 1) | toml(), 64),
        Remedy("write its unit", lanes("lead_time", "3 days"), 64),
    ),
    Fault(
        "a time with no unit",
        {"lanes.csv": f"{LANES},lead_time,mode / Depot,Shop,2,7,road / Depot,Shop,3,14 days,rail"} | toml(WEEK),
        "has no unit",
        Remedy(
            "Write it",
            {"lanes.csv": f"{LANES},lead_time,mode / Depot,Shop,2,7 days,road / Depot,Shop,3,14 days,rail"},
            64,
        ),
    ),
    Fault(
        "two currencies",
        {"lanes.csv": f"{LANES} / Depot,Shop,22 SEK", "costs.csv": "holding_cost / €1"},
        'is in "SEK"',
        Remedy("Convert all costs", {"lanes.csv": f"{LANES} / Depot,Shop,2 EUR"}, 20),
    ),
    Fault(
        "two units",
        {"demand.csv": f"{HEAD},unit / 1,Shop,tea,4,t / 2,Shop,tea,6000,kg"},
        'counts "tea" in "kg"',
        Remedy("Convert its quantities", {"demand.csv": f"{HEAD},unit / 1,Shop,tea,4,t / 2,Shop,tea,6,t"}, 20),
    ),
    Fault(
        "two units of storage",
        {"sites.csv": "site,capacity / Depot,9 pallets / Shop,9 m3"},
        'is in "m3"',
        Remedy("Convert one of them", {"sites.csv": "site,capacity / Depot,9 pallets / Shop,5 pallets"}, 20),
    ),
    Fault(
        "demand in money",
        {"demand.csv": f"{HEAD} / 1,Shop,tea,$40"},
        "number of units",
        Remedy("Give it in units", DEMAND, 20),
    ),
    Fault(
        "versions of a forecast",
        VERSIONS,
        '"Version" ("new", "old")',
        Remedy('write Version = "the value"', toml("[rows.demand]", 'Version = "new"'), 12),
        Remedy("list the column in ignore", toml("[columns.demand]", 'ignore = ["Version"]'), 20),
        base=BOUGHT,
    ),
    Fault(
        "closed orders",
        {"demand.csv": f"{HEAD},Status / 1,Shop,tea,4,closed / 2,Shop,tea,6,open"},
        "every row is read",
        Remedy("To keep only some", toml("[rows.demand]", 'Status = "open"'), 12),
        Remedy("list the column in ignore", toml("[columns.demand]", 'ignore = ["Status"]'), 20),
        base=BOUGHT,
    ),
    Fault(
        "a quarter beside its month",
        demand("Jan 2027", "Q1 2027"),
        "a longer and a shorter time overlap",
        Remedy("take that off it", {"demand.csv": f"{HEAD} / Jan 2027,Shop,tea,4 / Feb 2027,Shop,tea,2"}, 12),
        base=BOUGHT,
    ),
    Fault(
        "stock on two rows",
        stock("", 2, 2),
        "is also on row 2",
        Remedy("a column such as Batch", stock(",Batch", "2,a", "2,b"), 12, warns="quantities are added"),
        Remedy("delete one", stock("", 2), 16),
        base=BOUGHT,
    ),
    Fault(
        "stock of two days",
        stock(",Date", "3,2027-01-30", "1,2027-01-31"),
        "counts of different days",
        Remedy('write Date = "the value"', toml("[rows.stock]", "Date = 2027-01-31"), 18),
        Remedy("list the column in ignore", toml("[columns.stock]", 'ignore = ["Date"]'), 12),
        base=BOUGHT,
    ),
    Fault(
        "more returned than sold",
        RETURNS,
        "nets to -1 in period 1",
        Remedy("Correct it", DEMAND, 20),
        Remedy('negatives = "zero"', toml('negatives = "zero"'), 12, warns="It is taken as 0"),
        base=BOUGHT,
    ),
    Fault(
        "an overdue order",
        toml("start = 2"),
        "4 units were due",
        Remedy('overdue = "keep"', toml("start = 2", 'overdue = "keep"'), 20),
        Remedy('overdue = "history"', toml("start = 2", 'overdue = "history"'), 12),
        base=BOUGHT,
    ),
    Fault(
        "a forecast that has begun",
        {"demand.csv": f"{HEAD} / Feb 2027,Shop,tea,8"} | toml(WEEK, "start = 2027-02-15", 'overdue = "keep"'),
        "4 units of a forecast fall before the start",
        Remedy("still to come", {"demand.csv": f"{HEAD} / 2027-W07,Shop,tea,2 / 2027-W08,Shop,tea,2"}, 8),
        base=BOUGHT,
    ),
    Fault(
        "a period and a validity",
        rates("9,,,", "2,1,1,"),
        "has a period as well",
        Remedy("Leave the period blank", rates("9,,,", "2,,1,"), 20),
        Remedy("or else valid_from", rates("9,,,", "2,1,,"), 26),
        base=BOUGHT,
    ),
    Fault("a validity backwards", rates("2,,2,1"), "valid until", Remedy("Correct one", rates("2,,1,2"), 20)),
    Fault(
        "a brief validity",
        rates("2,,,", "1,,2027-02-09,2027-02-10"),
        "under half of any week",
        Remedy("for the whole week", rates("2,,,", "1,,2027-02-08,2027-02-14"), 14),
        base=WEEKLY,
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path)
