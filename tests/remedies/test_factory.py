"""The remedies for bills of materials, lots, firm runs and priorities."""

from tests.remedies.following import Fault, Remedy, each, follow, read_and_solve, settings


def table(name, *lines):
    return {f"{name}.csv": " / ".join(lines)}


def bom(columns, *rows):
    return table("bom", f"Parent,Component,Qty{columns}", *rows)


def production(columns="", bike="", wheel="", *more):
    first = f"site,product,unit_cost{columns}", f"Works,bike,3{bike}", f"Works,wheel,1{wheel}"
    return table("production", *first, *more)


def firm(*rows):
    return table("firm_production", "period,site,process,quantity", *rows)


def ignore(column, name="components"):
    return settings(f"[columns.{name}]", f'ignore = "{column}"')


def keep(column, value):
    return settings("[rows.components]", f'"{column}" = "{value}"')


DEMAND = "period,site,product,quantity"
BOM = bom("", "bike,wheel,2")
MADE = (
    table("demand", DEMAND, "1,Works,bike,4", "2,Works,bike,6")
    | table("costs", "holding_cost,shortage_cost", "1,50")
    | production()
    | BOM
    | settings()
)
"""Ten bikes at 3, with two wheels at 1 each, cost 50."""
BENCH = production(",resource,setup_usage", ",bench,2", ",,")
RANKED = table("demand", f"{DEMAND},priority", "1,Works,bike,4,1", "2,Works,bike,6,2")
ECONOMIC = 'service = "economic"'


def fault(*arguments):
    return Fault(*arguments, base=MADE)


READING = [
    fault(
        "a material that is the parent",
        table("bom", "Material,Component,Qty", "bike,wheel,2"),
        'Is "Material" the parent',
        Remedy('process = "its heading"', settings("[columns.components]", 'process = "Material"'), 50),
    ),
    fault(
        "a line twice",
        bom("", "bike,wheel,1", "bike,wheel,1"),
        "The rows are added",
        Remedy("write it on one row", BOM, 50),
        Remedy("delete one", bom("", "bike,wheel,1"), 40),
    ),
    fault(
        "lines at two positions",
        bom(",Position", "bike,wheel,1,front", "bike,wheel,1,rear"),
        "The rows are added",
        Remedy("To keep only some", keep("Position", "rear"), 40),
        Remedy("To confirm the sum", ignore("Position"), 50),
    ),
    fault(
        "alternative bills",
        bom(",Alt", "bike,wheel,2,1", "bike,ski,1,2") | production("", "", "", "Works,ski,4"),
        "each unit would need them all",
        Remedy("To keep one set", keep("Alt", 2), 70),
        Remedy(
            "give each set its own process",
            bom("", "bike,wheel,2", "sled,ski,1")
            | production(",process", ",", ",", "Works,ski,4,", "Works,bike,3,sled"),
            50,
        ),
        Remedy("If all are needed", ignore("Alt"), 90),
    ),
    fault(
        "a bill under each of two unknown names",
        bom(",Kind", "bike,wheel,2,a", "bike,ski,1,a", "bike,wheel,2,b", "bike,ski,1,b")
        | production("", "", "", "Works,ski,4"),
        "as it does each of its lines",
        Remedy("To keep one set", keep("Kind", "a"), 90),
        Remedy("If they add up", ignore("Kind"), 150),
    ),
    fault(
        "an export of several levels",
        bom(",Level", "bike,wheel,2,1", "bike,wheel,2,2"),
        "an export of several levels",
        Remedy("Keep each line once", BOM, 50),
        Remedy("If they add up", ignore("Level"), 70),
    ),
    fault(
        "a batch size",
        bom(",Batch size", "bike,wheel,20,10"),
        "is not used",
        Remedy("write base_quantity", settings("[columns.components]", 'base_quantity = "Batch size"'), 50),
        Remedy("Where it is for one unit", ignore("Batch size"), 230),
    ),
    fault(
        "a whole bill twice",
        bom("", *["bike,wheel,2", "bike,ski,1"] * 2) | production("", "", "", "Works,ski,4"),
        "as it does each of its lines",
        Remedy("Keep each line once", bom("", "bike,wheel,2", "bike,ski,1"), 90),
    ),
    fault(
        "hours for a batch",
        table("process_resources", "process,resource,usage,Base quantity", "bike,bench,10,10")
        | table("resources", "resource,capacity", "bench,5"),
        "is not used",
        Remedy("divide usage by it", table("process_resources", "process,resource,usage", "bike,bench,1"), 50 + 1),
    ),
    fault(
        "a component that replaces another",
        bom(",Valid to", "bike,wheel,2,", "bike,ski,1,2020-01-31") | production("", "", "", "Works,ski,4"),
        "each unit would need them all",
        Remedy("To keep one set", keep("Valid to", ""), 50),
    ),
    fault(
        "a base of 0",
        bom(",Base qty", "bike,wheel,20,0"),
        "is not above 0",
        Remedy("Write how many units", bom(",Base qty", "bike,wheel,20,10"), 50),
    ),
    fault(
        "percentages",
        table("bom", "Parent,Component,Share %", "bike,wheel,200") | settings("[columns]", 'quantity = "Share %"'),
        "not as percentages",
        Remedy(
            "Add a column base_quantity",
            table("bom", "Parent,Component,Share %,base_quantity", "bike,wheel,200,100"),
            50,
        ),
    ),
    fault(
        "scrap",
        bom(",Scrap %", "bike,wheel,2,25"),
        "allows for no scrap",
        Remedy("Include the loss", bom(",Scrap %", "bike,wheel,2.5,25") | ignore("Scrap %"), 55),
    ),
    fault(
        "a priority in words",
        table("demand", f"{DEMAND},priority", "1,Works,bike,4,High", "2,Works,bike,6,Low"),
        '"High" is not a number',
        Remedy("Write 1 for the most urgent", RANKED, 50),
        Remedy("list the column in ignore", ignore("priority", "demand"), 50),
    ),
    fault(
        "an order for what is made or bought",
        production(",process", ",", ",", "Works,wheel,2,buy") | table("firm_production", DEMAND, "1,Works,wheel,5"),
        "has several processes",
        Remedy("Name one in a column process", firm("1,Works,buy,5"), 55),
    ),
    fault(
        "an order whose process makes something else",
        table("firm_production", f"{DEMAND},process", "1,Works,wheel,5,bike"),
        'makes "bike", and not "wheel"',
        Remedy("Correct one of the two", table("firm_production", f"{DEMAND},process", "1,Works,wheel,9,wheel"), 51),
    ),
]

CHECKS = [
    fault(
        "neither process nor product",
        production(",process", ",", ",", "Works,,2,"),
        "row 4, process: the cell is blank",
        Remedy("or name the product", production(), 50),
    ),
    fault(
        "two suppliers with no names",
        production("", "", "", "Works,wheel,2"),
        "unit_cost for",
        Remedy("its own name in the column process", production(",process", ",", ",", "Works,wheel,2,buy"), 50),
    ),
    fault(
        "a parent whose process has another name",
        production(",process", ",assemble", ","),
        'comes from the process "assemble"',
        Remedy("Write the process's name here", bom("", "assemble,wheel,2"), 50),
    ),
    fault("a misspelt parent", bom("", "bikes,wheel,2"), 'no process "bikes"', Remedy('mean "bike"?', BOM, 50)),
    fault(
        "a negative yield",
        table("production", "site,process,product,unit_cost", "Works,bike,,3", "Works,,wheel,1")
        | table("yields", "process,product,quantity", "bike,bike,1", "bike,wheel,-2")
        | {"bom.csv": None},
        "is out of range",
        Remedy("list it in the table components", production() | BOM | {"yields.csv": None}, 50),
    ),
    fault(
        "a negative component",
        bom("", "bike,wheel,2", "bike,swarf,-1"),
        "is out of range",
        Remedy(
            "list all that it gives in yields",
            table("production", "site,process,product,unit_cost", "Works,bike,,3", "Works,,wheel,1")
            | table("yields", "process,product,quantity", "bike,bike,1", "bike,swarf,1")
            | BOM,
            50 + 4 + 10,
        ),
    ),
    fault(
        "a rounded fraction in a circle",
        production(",process", ",", ",", "Works,wheel,1,strip") | bom("", "bike,wheel,3", "strip,bike,0.333"),
        "out of nothing",
        Remedy("add the component", bom("", "bike,wheel,3", "strip,bike,0.333", "strip,wheel,0.5"), 60),
        Remedy("Correct a quantity", bom("", "bike,wheel,3", "strip,bike,0.5"), 60),
        Remedy(
            "give the 12 in yields",
            production(",process", ",", ",", "Works,,1,strip")
            | bom("", "bike,wheel,3", "strip,bike,1")
            | table("yields", "process,product,quantity", "strip,wheel,3"),
            60,
        ),
    ),
    fault(
        "a component that nothing gives",
        table("production", "site,product,unit_cost", "Works,bike,3"),
        'nothing brings "wheel" to "Works"',
        Remedy("that buys or makes it", production(), 50),
    ),
    fault(
        "a component at another site",
        table("production", "site,product,unit_cost", "Works,bike,3", "Port,wheel,1"),
        'nothing brings "wheel" to "Works"',
        Remedy("on a lane that leads there", table("lanes", "origin,destination,unit_cost", "Port,Works,1"), 70),
        Remedy(
            "rename it there",
            table("production", "site,process,product,unit_cost", "Works,buy,bike,3", "Port,,bike,3", "Port,,wheel,1"),
            30,
        ),
    ),
    fault(
        "a minimum above the capacity",
        production(",min_quantity,capacity", ",9,8", ",,"),
        "so it cannot run",
        Remedy("Correct one of them", production(",min_quantity,capacity", ",9,10", ",,"), 50 + 6),
    ),
    fault(
        "a pack above the lane's capacity",
        table("production", "site,product,unit_cost", "Works,bike,3", "Port,wheel,1")
        | table("lanes", "origin,destination,unit_cost,multiple,capacity", "Port,Works,1,20,15"),
        "so none can go",
        Remedy(
            "Correct one of them",
            table("lanes", "origin,destination,unit_cost,multiple,capacity", "Port,Works,1,4,15"),
            70,
        ),
    ),
    fault(
        "a setup in minutes",
        production(",resource,setup_usage", ",bench,120", ",,") | table("resources", "resource,capacity", "bench,8"),
        "can never run",
        Remedy("in one unit", BENCH, 50),
        Remedy(
            "give an overtime_cost", table("resources", "resource,capacity,overtime_cost", "bench,8,0.5"), 50 + 61 + 6
        ),
    ),
    fault(
        "a resource in both tables",
        BENCH
        | table("process_resources", "process,resource", "bike,bench")
        | table("resources", "resource,capacity", "bench,8"),
        "the two usages are added",
        Remedy("Name it in one table only", {"process_resources.csv": None}, 50),
    ),
    fault(
        "a firm run above the capacity",
        production(",capacity,multiple", ",7,2", ",,") | firm("1,Works,bike,7"),
        "raised to a lot of 8",
        Remedy("Move some to another period", firm("1,Works,bike,6", "2,Works,bike,2"), 50 + 2),
        Remedy("raise the capacity", production(",capacity,multiple", ",8,2", ",,"), 50 + 4, warns="planned as 8"),
    ),
    fault(
        "firm runs above a resource",
        BENCH | table("resources", "resource,capacity", "bench,8") | firm("1,Works,bike,7"),
        'need 9 of "bench"',
        Remedy("Move some to another period", {"firm_production.csv": None}, 50),
        Remedy("give an overtime_cost", table("resources", "resource,capacity,overtime_cost", "bench,8,2"), 50 + 2 + 3),
    ),
    fault(
        "a firm run when the process does not exist",
        production(",period", ",1", ",") | firm("2,Works,bike,6"),
        "does not exist in period 2",
        Remedy("Move the run", firm("1,Works,bike,6"), 50 + 6),
        Remedy("cover its period", production(), 50),
    ),
    fault(
        "a run under way with no lead time",
        production(",period,lead_time", ",,", ",1,1") | firm("0,Works,wheel,8"),
        "taken to have ended at once",
        Remedy("Add a row for that period", production(",period,lead_time", ",,", ",1,1", "Works,wheel,1,0,1"), 50 - 8),
    ),
    fault(
        "a window shorter than the cumulative lead time",
        table("demand", DEMAND, "1,Works,bike,0", "2,Works,bike,0", "3,Works,bike,10", "4,Works,bike,0")
        | production(",lead_time", ",1", ",1")
        | settings("window = 2"),
        "cumulative lead time of 2 periods",
        Remedy("Set window to 3 or more", settings("window = 3"), 50),
    ),
    fault(
        "priorities weighed by cost",
        RANKED | settings(ECONOMIC),
        "it has no effect",
        Remedy('Set service = "first"', settings(), 50),
        Remedy("list the column in ignore", settings(ECONOMIC, "[columns.demand]", 'ignore = "priority"'), 50),
    ),
    fault(
        "a fair share weighed by cost",
        settings(ECONOMIC, "fair_share = true"),
        "lets cost decide",
        Remedy('Set service = "first"', settings("fair_share = true"), 50),
        Remedy("remove fair_share", settings(ECONOMIC), 50),
    ),
    fault(
        "components under another policy",
        settings(policy="myopic"),
        "bom.csv: the myopic policy cannot honour it",
        Remedy('Set policy to "lookahead"', settings(), 50),
    ),
]


@each(READING)
def test_a_remedy_of_the_reader_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path, read_and_solve)


@each(CHECKS)
def test_a_remedy_of_the_checks_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path)
