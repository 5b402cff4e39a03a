"""What is read is planned, or left out for a reason. The figures are held against the file and the model."""

import random
from collections import Counter
from datetime import date, timedelta

import pytest

from rollplan.data.arrays.problem import build_problem
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.findings import InputError
from rollplan.tasks.run import Run
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.ingest import read
from tests.remedies.following import SOUND, night, plan, write

START = date(2027, 2, 8)


def opened(folder, files):
    return Runner(retries=False)(read, Run(write(folder, files), OutputFolder(folder), {}))


def lines(inputs, table):
    """Rows and units by `read`, `planned` and each reason."""
    found = (f for f in inputs.findings if f.table == table and f.row_count is not None)
    return {f.detail.partition("left out: ")[2] or f.check: (f.row_count, f.units) for f in found}


def export(chance):
    """The lines below the headings, with the units of each line that holds data, by what is the matter with it."""
    written, units = ["2027-02-08,Shop,tea,open,900", "2027-03-01,Shop,tea,open,900"], Counter(sound=1800)
    for _ in range(chance.randint(0, 25)):
        day, quantity = START + timedelta(days=chance.randint(-30, 40)), chance.randint(1, 90)
        when = day.strftime(chance.choice(["%Y-%m-%d", "%Y-%m-%d", "%G-W%V", "%b %Y"]))
        kind, line, count = chance.choice(
            [
                *[("sound", f"{when},Shop,tea,open,{quantity}", quantity)] * 5,
                ("sound", f"{when},Shop,tea,open,({quantity})", -quantity),
                ("sound", f"Past due,Shop,tea,open,{quantity}", quantity),
                ("closed", f"{when},Shop,tea,closed,{quantity}", quantity),
                ("faulty", f"{when},,card {chance.random()},open,{quantity}", quantity),
                ("other", ",,,,", 0),
                ("other", "period,site,product,Status,quantity", 0),
                ("other", f"Subtotal,,,,{quantity}", 0),
            ]
        )
        written.insert(chance.randrange(len(written)), line)
        units[kind] += count
    return written, units


@pytest.mark.parametrize("seed", range(24))
def test_the_account_adds_up_to_the_file_and_to_what_is_planned(seed, tmp_path):
    chance = random.Random(seed)
    exports = {"demand": export(chance), "supply": export(chance)}
    lots = [chance.randint(-20, 90) for _ in range(chance.randint(1, 5))]
    files = {
        f"{name}.csv": "\n".join(["period,site,product,Status,quantity", *rows]) for name, (rows, _) in exports.items()
    }
    files["stock.csv"] = "\n".join(["site,product,Lot,quantity", *(f"Shop,tea,{n},{q}" for n, q in enumerate(lots))])
    files["rollplan.toml"] = (
        f'start = {START}\nperiod_length = "week"\nweek_start = "monday"\nperiods = {chance.randint(1, 6)}\n'
        f'negatives = "zero"\noverdue = "{chance.choice(["ignore", "keep", "history"])}"\n'
        f"whole_units = {chance.choice(['true', 'false'])}\n"
        '[rows.demand]\nStatus = "open"\n[rows.supply]\nStatus = "open"'
    )
    inputs = opened(tmp_path, files)
    assert [finding.detail for finding in inputs.findings if finding.blocks or finding.check == "account"] == []
    problem, opening = build_problem(inputs)

    def solved(amounts):
        return sum(amounts.quantity[(amounts.period >= inputs.start) & (amounts.period < inputs.stop)])

    planned = {"demand": solved(problem.demand) + opening.backlog.sum(), "supply": solved(problem.supply)}
    exports["stock"], planned["stock"] = (lots, Counter(sound=sum(lots))), opening.stock.sum()
    for table, (rows, units) in exports.items():
        found = lines(inputs, table)
        assert found.pop("read") == (len(rows), pytest.approx(sum(units.values())))
        assert sum(count for count, _ in found.values()) == len(rows)
        assert sum(part for _, part in found.values()) == pytest.approx(sum(units.values()))
        assert found["planned"][1] == pytest.approx(planned[table])
        assert found.get(f"not chosen by [rows.{table}]", (0, 0))[1] == units["closed"]
        assert found.get("faulty", (0, 0))[1] == pytest.approx(units["faulty"])


LATE = SOUND | {
    "demand.csv": "period,site,product,quantity / 1,Shop,tea,3 / 2,Shop,tea,4 / 3,Shop,tea,6",
    "supply.csv": "period,site,product,quantity / 1,Depot,tea,6 / 3,Depot,tea,2",
    "firm_shipments.csv": "period,origin,destination,product,quantity / 1,Depot,Shop,tea,5",
}


def test_what_is_overdue_is_named_kept_or_passed_over(tmp_path):
    project = write(tmp_path, LATE)
    said = " ".join(plan(project, start=2).warnings)
    assert all(
        f"{table}.csv: {units} units" in said for table, units in (("demand", 3), ("supply", 6), ("firm_shipments", 5))
    )
    assert "overdue" not in " ".join(plan(project, start=2, overdue="history").warnings)
    kept = plan(project, start=2, overdue="keep")
    assert (kept.cost, kept.warnings) == (8 * 2 + 4, ())  # All 8 that come are shipped, and 4 of them wait a period.
    assert lines(kept.inputs, "firm_shipments") == {"read": (1, 5), "planned": (1, 5)}


@pytest.mark.parametrize(
    "rows", ["period,site,product,quantity / 1,Shpo,tea,3 / 2,Shop,tea,4", "site,product,Past due,2 / Shpo,tea,3,4"]
)
def test_what_is_owed_at_a_misspelt_site_is_refused(rows, tmp_path):
    with pytest.raises(InputError, match='nothing reaches "Shpo"'):
        plan(write(tmp_path, SOUND | {"demand.csv": rows}), start=2, overdue="keep")


def test_a_rate_is_counted_as_what_it_comes_to(tmp_path):
    files = {
        "demand.csv": "period,site,product,Demand per day / 1,Shop,tea,10",
        "rollplan.toml": 'period_length = "week"',
    }
    assert lines(opened(tmp_path, SOUND | files), "demand") == {"read": (1, 70), "planned": (1, 70)}


def test_a_level_has_rows_and_no_units(tmp_path):
    files = {"demand.csv": "period,site,product,quantity / 2027-W05,Shop,tea,4", "supply.csv": None}
    files["safety_stock.csv"] = "site,product,period,quantity,penalty / Shop,tea,Feb 2027,10,1"
    assert lines(opened(tmp_path, SOUND | files), "safety_stock") == {"read": (1, None), "planned": (1, None)}


def test_what_the_last_plan_carried_over_is_not_overdue(tmp_path):
    project = write(tmp_path, SOUND)
    night(project, periods=1)
    second = night(project, start=2, opening="previous", overdue="keep")
    assert (second.cost, second.warnings) == (12, ())
    assert lines(second.inputs, "demand")["the last plan is carried over in its place"] == (1, 4)


def test_a_count_of_the_stock_leaves_open_orders_overdue(tmp_path):
    project = write(tmp_path, SOUND | {"stock.csv": "site,product,quantity / Shop,tea,0"})
    night(project, periods=1)
    assert night(project, start=2, opening="counted", overdue="keep").rows("shipments", "period quantity") == [(2, 10)]


def test_rates_are_accounted_for_by_their_rows(tmp_path):
    lanes = (
        "origin,destination,valid_from,unit_cost / Depot,Shop,-5,1 / Depot,Shop,0,2 / Depot,Shop,9,3 / ---,---,---,---"
    )
    assert lines(opened(tmp_path, SOUND | {"lanes.csv": lanes}), "lanes") == {
        "read": (4, None),
        "planned": (1, None),
        "another row holds in its place": (1, None),
        "after the last planned period": (1, None),
        "ruling": (1, None),
    }
