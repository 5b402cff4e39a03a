"""Headings, rows and names that do not fit."""

from tests.remedies.following import SOUND, Fault, Remedy, each, follow
from tests.remedies.test_cells import BOUGHT, DEMAND, HEAD, LANE, LANES, STOCKED, demand, lanes, toml

ROWS = "1,Shop,tea,4 / 2,Shop,tea,6"
WIDE = "site,product,Jan 2027"


def stock(row):
    return {"stock.csv": f"site,product,quantity / {row}"}


FAULTS = [
    Fault(
        "an unknown heading",
        {"demand.csv": f"period,site,product,Menge / {ROWS}"},
        "has no column quantity",
        Remedy("Rename or add the column", DEMAND, 20),
        Remedy('write quantity = "its heading"', toml("[columns.demand]", 'quantity = "Menge"'), 20),
    ),
    Fault(
        "two headings for a column",
        {"demand.csv": "period,site,product,Demand,Forecast / 1,Shop,tea,4,9 / 2,Shop,tea,6,9"},
        "could be quantity",
        Remedy("Remove one", DEMAND, 20),
        Remedy('write quantity = "Demand"', toml("[columns.demand]", 'quantity = "Demand"'), 20, warns="not used"),
    ),
    Fault(
        "a mapping the wrong way round",
        {"demand.csv": f"period,site,product,Menge / {ROWS}"} | toml("[columns.demand]", 'Menge = "quantity"'),
        "there is no column",
        Remedy('quantity = "Menge"', toml("[columns.demand]", 'quantity = "Menge"'), 20),
    ),
    Fault(
        "a near miss in days",
        lanes("Road lead time (days)", 7) | toml('period_length = "week"'),
        "is not used",
        # The goods come a week late: 4 are owed for a period, and then 6.
        Remedy("rename it", lanes("Lead time (days)", 7), 4 * 2 + 6 + 5 * (4 + 6)),
        Remedy(
            "write lead_time =",
            toml('period_length = "week"', "[columns.lanes]", 'lead_time = "Road lead time (days)"'),
            64,
        ),
    ),
    Fault(
        "an unused column",
        lanes("Pauschale", 3),
        "not used",
        Remedy("map it under [columns.lanes]", toml("[columns.lanes]", 'fixed_cost = "Pauschale"'), 26),
        Remedy("list it there in ignore", toml("[columns.lanes]", 'ignore = ["Pauschale"]'), 20),
    ),
    Fault(
        "a month twice",
        {"demand.csv": f"{WIDE},Jan 2027 / Shop,tea,4,6"},
        "two columns are headed",
        Remedy("Correct one heading", {"demand.csv": f"{WIDE},Feb 2027 / Shop,tea,4,6"}, 26),
        Remedy("add the two up", {"demand.csv": f"{WIDE} / Shop,tea,10"}, 20),
        base=STOCKED,
    ),
    Fault(
        "a heading among the periods",
        {"demand.csv": f"{WIDE},Feb 2O27,Mar 2027 / Shop,tea,4,6,0"},
        "stands among periods",
        Remedy("Mend it", {"demand.csv": f"{WIDE},Feb 2027,Mar 2027 / Shop,tea,4,6,0"}, 20),
        Remedy("list it in ignore", toml("[columns.demand]", 'ignore = ["Feb 2O27"]'), 8),
        base=BOUGHT,
    ),
    Fault(
        "a quarter that reaches beyond its months",
        {"demand.csv": f"{WIDE},Q1 2027 / Shop,tea,4,10"},
        "is taken for a total",
        Remedy("a column for each month", {"demand.csv": f"{WIDE},Feb 2027,Mar 2027,Q1 2027 / Shop,tea,4,3,3,10"}, 20),
        Remedy("list it in ignore", toml("[columns.demand]", 'ignore = ["Q1 2027"]'), 8),
        base=BOUGHT,
    ),
    Fault(
        "months with no year",
        {"demand.csv": "site,product,Jan,Feb / Shop,tea,4,6"},
        "has no column",
        Remedy("need their year", {"demand.csv": f"{WIDE},Feb 2027 / Shop,tea,4,6"}, 26),
        base=STOCKED,
    ),
    Fault(
        "sorted headings",
        {"demand.csv": f"1,Shop,tea,4 / {HEAD} / 2,Shop,tea,6"},
        "like data",
        Remedy("Move", DEMAND, 20),
    ),
    Fault(
        "a separator in a value",
        {"lanes.csv": f"{LANES} / Depot,Shop,2,5"},
        "has 4 fields",
        Remedy("Put quotes around", {"lanes.csv": f'{LANES} / Depot,Shop,"2,5"'}, 25),
        Remedy("add the heading", lanes("fixed_cost", 5), 30),
    ),
    Fault(
        "a cut file",
        {"demand.csv": f"{HEAD}\n1,Shop,tea,4\n2,Sh".encode()},
        "cut",
        Remedy("Export it again", DEMAND, 20),
    ),
    Fault(
        "a blank between spaces",
        {"lanes.csv": "origin destination capacity unit_cost / Depot Shop 2"},
        "Spaces cannot show a blank cell",
        Remedy("Save the file as CSV", lanes("capacity", ""), 20),
    ),
    Fault("no periods", demand("", ""), "every cell is blank", Remedy("Give each row", DEMAND, 20), base=BOUGHT),
    Fault(
        "prices for another year",
        {"costs.csv": "period,holding_cost / 13,2"},
        "every other period here is outside",
        Remedy("Check them", {"costs.csv": "period,holding_cost / 1,2"}, 32),
        base=STOCKED,
    ),
    Fault("no rows", {"demand.csv": HEAD}, "has no rows", Remedy("run it again", DEMAND, 20)),
    Fault("no demand", {"demand.csv": None}, "has no demand table", Remedy("Add demand.csv", DEMAND, 20)),
    Fault(
        "a matrix with a blank corner",
        {"lanes.csv": ",Depot,Shop / Depot,,2 / Shop,7,"},
        "origins down the side",
        Remedy('"From / To"', {"lanes.csv": "From/To,Depot,Shop / Depot,,2 / Shop,7,"}, 20),
        Remedy('"To / From"', {"lanes.csv": "To/From,Depot,Shop / Depot,,2 / Shop,7,"}, 70),
    ),
    Fault(
        "a stranger in a matrix",
        {"lanes.csv": "From/To,Shop,Supply / Depot,2,300"},
        "is read as a site",
        Remedy("List it in sites", {"sites.csv": "site / Supply"}, 20),
        Remedy("in ignore", toml("[columns.lanes]", 'ignore = ["Supply"]'), 20),
    ),
    Fault(
        "a stranger among the products",
        {"demand.csv": "period,site,tea,Price / 1,Shop,4,3 / 2,Shop,6,3"},
        "is read as a product",
        Remedy("list it in ignore", toml("[columns.demand]", 'ignore = ["Price"]'), 20),
    ),
    Fault(
        "a blank label",
        {"demand.csv": "site,product,period,quantity / Shop,tea,1,4 / ,tea,2,6"},
        "as in a pivot table",
        Remedy("Fill in every row", DEMAND, 20),
    ),
    Fault(
        "an unclear label",
        {"demand.csv": "Row Labels,1,2 / Shop,4,6 / tee,4,6"},
        "it is unclear whether",
        Remedy("in tabular form", {"demand.csv": "site,product,1,2 / Shop,tea,4,6"}, 20),
    ),
    Fault(
        "a choice that keeps nothing",
        toml("[rows.demand]", 'site = "Shoop"'),
        "keeps no row",
        Remedy("Correct it", toml("[rows.demand]", 'site = "Shop"'), 20),
    ),
    Fault(
        "a choice for no table",
        toml("[rows]", 'site = "Shop"'),
        "for no table",
        Remedy("[rows.demand]", toml("[rows.demand]", 'site = "Shop"'), 20),
    ),
    Fault(
        "two prices",
        {"lanes.csv": f"{LANES} / Depot,Shop,2 / Depot,Shop,3"},
        "is 2 on row 2 and 3 on row 3",
        Remedy("the one value", {"lanes.csv": f"{LANES} / Depot,Shop,2 / Depot,Shop,2"}, 20),
    ),
    Fault(
        "rows that are equally specific",
        {"costs.csv": "site,product,holding_cost / Shop,,1 / ,tea,2"},
        "neither row is more specific",
        Remedy(
            "Add a row for that case", {"costs.csv": "site,product,holding_cost / Shop,,1 / ,tea,2 / Shop,tea,1"}, 26
        ),
        base=STOCKED,
    ),
    Fault(
        "a site that nothing reaches",
        {"lanes.csv": None},
        'nothing reaches "Shop"',
        Remedy("Add a lane to it", LANE, 20),
        Remedy("goods of its own", {"production.csv": "site,process,product,unit_cost / Shop,buy,tea,3"}, 30),
        base=BOUGHT,
    ),
    Fault(
        "a lane from nowhere",
        {"lanes.csv": f"{LANES} / Hub,Shop,2"},
        "where there are no goods",
        Remedy("Add a source", {"production.csv": "site,process,product / Hub,buy,tea"}, 20),
        Remedy("or a lane", {"lanes.csv": f"{LANES} / Hub,Shop,2 / Depot,Hub,1"}, 30),
        base=BOUGHT,
    ),
    Fault("no goods", {"supply.csv": None}, "no goods", Remedy("Add a supply", SOUND, 20)),
    Fault(
        "a product with no price",
        {"lanes.csv": f"{LANES},product / Depot,Shop,2,jam"},
        "cannot get to",
        Remedy("Give it a unit_cost", LANE, 20),
    ),
    Fault(
        "stock under a padded code",
        stock("Shop,tea (EU),4"),
        "can serve no demand",
        Remedy("write it that way", stock("Shop,tea,4"), 12),
        base=BOUGHT,
    ),
    Fault(
        "stock that nobody wants",
        stock("Shop,mugs,4"),
        "there is none for that product",
        Remedy("Correct its name", stock("Shop,tea,4"), 12),
        Remedy("leave it out under [rows.stock]", toml("[rows.stock]", 'product = "tea"'), 20, warns="keeps none"),
        base=BOUGHT,
    ),
    Fault(
        "stock that cannot leave",
        stock("Attic,tea,4"),
        "no lane leads from there",
        Remedy("Correct the site", stock("Shop,tea,4"), 12),
        Remedy("add a lane from it", {"lanes.csv": f"{LANES} / Depot,Shop,2 / Attic,Shop,1"}, 16),
        base=BOUGHT,
    ),
    Fault(
        "a cost for an unknown site",
        {"costs.csv": "site,holding_cost / ,1 / York,9"},
        "the network has no site",
        Remedy("Correct the name", {"costs.csv": "site,holding_cost / ,9 / Shop,2"}, 32),
        Remedy("delete its rows", {"costs.csv": "holding_cost / 1"}, 26),
        base=STOCKED,
    ),
    Fault(
        "a site that is nearly listed",
        {"sites.csv": "site,capacity / Depots,0"},
        "so it takes the defaults",
        Remedy('Did you mean "Depots"', {"sites.csv": "site,capacity / Depot,0"}, 26),
        Remedy("list it there", {"sites.csv": "site,capacity / Depots,0 / Depot,"}, 26),
        base=STOCKED,
    ),
    Fault(
        "rent with no capacity",
        {"sites.csv": "site,overflow_cost / Depot,1 / Shop,1"},
        "never pays rent",
        Remedy(
            "0 if all space is rented",
            {"sites.csv": "site,overflow_cost,capacity / Depot,1,0 / Shop,1,0"},
            32,
            warns="needs rented space",
        ),
        base=STOCKED,
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path)
