"""The project that release 1 planned for these tests, small enough to plan on paper.

Tea takes three weeks from the depot to the shop, and at most 9 units leave each week, so the shop is short throughout
and the plan ships 9 in each of weeks 1, 2 and 3. Jam is only ever sold from the shop's stock, at 2 a week.
"""

from datetime import date, timedelta

SETTINGS = """policy = "lookahead"
opening = "previous"
gap = 0

[columns.demand]
quantity = "Menge"

[schedule]
cron = "0 3 * * 1"
timezone = "Europe/London"
webhook_env = "ROLLPLAN_WEBHOOK"

[scenarios.patient]
service = "economic"
"""


def week(number):
    return date(2027, 1, 4) + timedelta(weeks=number - 1)


def write_winter(folder, tea=(5, 9, 4, 12, 3, 6), period=week):
    demand = [f"{period(n)},Shop,tea,{units}\n{period(n)},Shop,jam,2" for n, units in enumerate(tea, 1)]
    files = {
        "demand.csv": ["period,site,product,Menge", *demand],
        "lanes.csv": ["origin,destination,unit_cost,lead_time,capacity", "Depot,Shop,2,3,9"],
        "costs.csv": ["holding_cost,shortage_cost", "1,5"],
        "stock.csv": ["site,product,quantity", "Depot,tea,40", "Shop,tea,6", "Shop,jam,20"],
        "firm_shipments.csv": ["period,origin,destination,product,quantity", f"{period(0)},Depot,Shop,tea,2"],
        "rollplan.toml": [SETTINGS],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return folder
