"""The remedies for a scenario that cannot be read, or that matches nothing."""

from rollplan.data.arrays.problem import build_problem
from rollplan.data.readers import read_project
from rollplan.data.what_if.scenarios import changed, read_scenarios
from tests.remedies.following import SOUND, Fault, Planned, Remedy, each, follow, results_of, settings

TWO_WAYS = SOUND | {
    "lanes.csv": "origin,destination,mode,unit_cost,capacity / Depot,Shop,,2,9 / Depot,Shop,air,3, / Depot,Yard,,1,",
    "rates/dear.csv": "origin,destination,unit_cost / Depot,Shop,4",
}
FREIGHT = 'table = "lanes", column = "unit_cost"'
DOUBLE = f"scale = [{{ {FREIGHT}, by = 2 }}]", 40
NO_ROAD = 'close = [{ origin = "Depot", destination = "Shop", mode = "" }]', 30
DEAR = 'swap = { lanes = "rates/dear.csv" }', 40


def scenario_plan(project):
    (scenario,) = read_scenarios(project, {})
    inputs, _ = changed(read_project(project, scenario.overrides, scenario.files), scenario)
    return Planned(inputs, (), results_of(inputs, build_problem(inputs)))


def fault(entry, says, words, mended, cost, name="what if"):
    remedy = Remedy(words, settings('[scenarios."what if"]', mended), cost)
    return Fault(says, settings(f'[scenarios."{name}"]', entry), says, remedy, base=TWO_WAYS)


def scale(more):
    return f"scale = {{ {FREIGHT}, by = 2, {more} }}"


FAULTS = [
    fault("", "it changes nothing", "below it scale, close, swap or a setting", *DOUBLE),
    fault(DOUBLE[0], "is the project with no change", "give it another name", *DOUBLE, name="base"),
    fault(DOUBLE[0].replace("scale", "scael"), 'no key "scael"', 'Did you mean "scale"?', *DOUBLE),
    fault("double = 2", 'no key "double"', "takes scale, close, swap and any setting", *DOUBLE),
    fault("scale = 2", "is no entry", "Write it as scale = [{", *DOUBLE),
    fault(f"scale = {{ {FREIGHT} }}", "lacks by", "Write it as scale = [{", *DOUBLE),
    fault(DOUBLE[0].replace("lanes", "lane"), 'no table "lane"', 'Did you mean "lanes"?', *DOUBLE),
    fault(DOUBLE[0].replace("unit_cost", "fee"), "no column of numbers", "Choose from unit_cost", *DOUBLE),
    fault(scale('orign = "Depot"'), "no column to filter on", 'mean "origin"?', scale('origin = "Depot"'), 40),
    fault(scale('origin = "Depott"'), 'no site "Depott"', 'mean "Depot"?', scale('origin = "Depot"'), 40),
    fault(DOUBLE[0].replace("2", '"20%"'), "by cannot be", "1.2 adds 20%", DOUBLE[0].replace("2", "1.2"), 24),
    fault(scale("origin = []"), "is an empty list", "Leave it out to mean all", *DOUBLE),
    fault(scale('period = "May"'), "no period", "Give one from 1 to 2", scale("period = 2"), 4 * 2 + 6 * 4),
    fault(scale("period = { form = 2 }"), "no key of a span", '"from"', scale("period = { from = 2 }"), 4 * 2 + 6 * 4),
    fault(
        'scale = { table = "lanes", column = "capacity", by = 0, product = "tea" }',
        "all products share",
        "Leave out the product",
        'scale = { table = "lanes", column = "capacity", by = 0 }',
        30,
    ),
    fault('close = "road"', "names no site or lane", "Write it as close = [{", *NO_ROAD),
    fault(
        'close = { site = "Yard", origin = "Depot", mode = "" }',
        "both a site and a lane",
        "Give each its own",
        'close = [{ site = "Yard" }, { origin = "Depot", mode = "" }]',
        30,
    ),
    fault('close = { origin = "Shop", destination = "Depot", mode = "" }', "no lane", "the other way", *NO_ROAD),
    fault('swap = "rates/dear.csv"', "give each table its file", "swap = { lanes =", *DEAR),
    fault('swap = { lanes = "x.xlsx" }', 'no file "x.xlsx"', "Give its path from the project's folder", *DEAR),
    fault('swap = { lanes = "rates/deer.csv" }', 'no file "rates/deer.csv"', 'Did you mean "dear.csv"?', *DEAR),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path, scenario_plan)
