"""The remedies for processes, and for their yields, resources and discounts."""

from tests.remedies.following import SOUND, Fault, Remedy, each, follow

TIERS = "site,process,above,discount / "
POT = {"process_resources.csv": "process,resource / brew,pot"}
TWO = {"demand.csv": "period,site,product,quantity / 1,Shop,tea,4 / 2,Shop,jam,6"}


def production(columns, *rows):
    """Each unit of a process costs 3."""
    return {"production.csv": " / ".join([f"site,unit_cost,process,{columns}", *(f"Depot,3,{row}" for row in rows)])}


def yields(*rows):
    return {"yields.csv": " / ".join(["process,product,quantity", *rows])}


def resources(*rows):
    return {"resources.csv": " / ".join(["resource,period,capacity", *rows])}


MADE = SOUND | {"supply.csv": None} | production("product", "brew,tea")
"""Costs 10 * (3 + 2). With at most 5 a period, 1 is made early and held, which adds 1."""
CO_PRODUCTS = production("product", "brew,") | yields("brew,tea,1", "brew,jam,1.5")
"""For the demand of TWO, 4 runs give the 4 tea and the 6 jam, which is held for a period."""


def fault(*arguments):
    return Fault(*arguments, base=MADE)


FAULTS = [
    fault(
        "two products",
        TWO | production("product,capacity", "brew,tea,5", "brew,jam,5"),
        'name "jam" and "tea"',
        Remedy(
            "its own process, with a resource for any capacity that they share",
            production("product,resource", "brew,tea,pot", "boil,jam,pot") | resources("pot,,5"),
            50 + 1,
        ),
        Remedy("list them in yields", CO_PRODUCTS, 4 * 3 + 20 + 6),
    ),
    fault(
        "two resources",
        production("product,resource", "brew,tea,pot", "brew,tea,urn") | resources("pot,,5", "urn,,9"),
        'name "pot" and "urn"',
        Remedy("give each its own process", production("product,resource", "a,tea,pot", "b,tea,urn"), 50),
        Remedy("list the other in process_resources", production("product,resource", "brew,tea,urn") | POT, 50 + 1),
    ),
    fault(
        "a product and a by-product",
        TWO | yields("brew,jam,1.5"),
        "and also yields",
        Remedy("that product too, and clear this cell", CO_PRODUCTS, 4 * 3 + 20 + 6),
    ),
    fault(
        "no output",
        production("product", "brew,"),
        "makes nothing",
        Remedy("Name its product", production("product", "brew,tea"), 50),
        Remedy("list what it gives in yields", yields("brew,tea,2"), 5 * 3 + 20),
    ),
    fault(
        "yields of no process",
        TWO | production("product", "brew,") | yields("brew,tea,1", "breww,jam,1.5"),
        'no process "breww"',
        Remedy("Add it there", production("product", "brew,", "breww,"), (4 + 4) * 3 + 20),
        Remedy('correct this row. Did you mean "brew"?', CO_PRODUCTS, 4 * 3 + 20 + 6),
    ),
    fault(
        "a discount on no process",
        {"production_discounts.csv": TIERS + "Depot,breww,5,0.5"},
        'no process "breww" at "Depot"',
        Remedy("Add it there", production("product", "brew,tea", "breww,tea"), 50 - 0.5),
        Remedy('Did you mean "brew"?', {"production_discounts.csv": TIERS + "Depot,brew,5,0.5"}, 50 - 0.5),
    ),
    fault(
        "a discount as a percentage",
        {"production_discounts.csv": TIERS + "Depot,brew,5,17"},
        "Making more would earn money",
        Remedy("as an amount", {"production_discounts.csv": TIERS + "Depot,brew,5,0.51"}, 50 - 0.51),
    ),
    fault(
        "usage of no resource",
        production("product,usage", "brew,tea,2") | resources("pot,,10"),
        "has no effect",
        Remedy("Name one", production("product,usage,resource", "brew,tea,2,pot"), 50 + 1),
    ),
    fault(
        "a resource that limits nothing",
        resources("pot,,5"),
        "so it limits nothing",
        Remedy("Name it in production.csv", production("product,resource", "brew,tea,pot"), 50 + 1),
    ),
    fault(
        "a period with no capacity",
        production("product,resource", "brew,tea,pot") | resources("pot,1,9"),
        "has no capacity in period 2",
        Remedy("a row with a blank period covers every period", resources("pot,1,9", "pot,,2"), 50 + 4),
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path)
