"""The queries of docs/bi.md, on the demo. Answers are worked out from its files and the plan's bare quantities."""

import csv
import math
import re
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

import rollplan
from rollplan.data.examples import write_example
from rollplan.data.warehouse import history
from tests.postgres import running_postgres, sql
from tests.shops import query

PAGE = (Path(__file__).parents[1] / "docs/bi.md").read_text(encoding="utf-8")
QUERIES = dict(re.findall(r"### (.+)\n\n```sql\n([^`]+);\n```", PAGE))
MONTHS = [date(2027, month, 1) for month in range(1, 13)]
SHOPS, PRODUCTS = ("Amsterdam", "Brussels", "Cologne", "Hamburg", "Paris"), ("fan", "heater", "purifier")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Two short plans, 7 and 6 days ago, then the demo as it comes, and then a night that fails."""
    folder, now = tmp_path_factory.mktemp("demo"), history.now()
    write_example("demo", folder)
    with (folder / "rollplan.toml").open("a") as toml:
        toml.write('[publish]\nurl_env = "BI_URL"\n')
    with running_postgres() as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("BI_URL", server.address())
        sql(server.address(), "ALTER ROLE admin SET search_path = rollplan")

        def night(days_ago, **settings):
            patch.setattr(history, "now", lambda: now - timedelta(days=days_ago))
            return rollplan.run(folder, direct=True, **settings)

        last_week, previous = night(7, hedge=False, periods=2, window=2), night(6, hedge=False, periods=1, window=2)
        plan = night(0)
        files = {file.stem: list(csv.DictReader(file.read_text().splitlines())) for file in folder.glob("*.csv")}
        (folder / "stock.csv").write_text("site,product,quantity\nParis,fan,plenty\n")
        with pytest.raises(rollplan.InputError):
            night(-1)
        cells = plan.inventory.select("period", "site", "product", "stock", "backlog").rows()
        yield SimpleNamespace(
            plan=plan,
            previous=previous,
            last_week=last_week,
            started=now,
            address=server.address(),
            files=files,
            demand=Counter(
                {
                    (date.fromisoformat(r["period"]), r["site"], r["product"]): int(r["quantity"])
                    for r in files["demand"]
                }
            ),
            stock=Counter({cell[:3]: cell[3] for cell in cells}),
            backlog=Counter({cell[:3]: cell[4] for cell in cells}),
        )


def given(demo, table, column, **where):
    (value,) = (row[column] for row in demo.files[table] if where.items() <= row.items())
    return float(value) if re.fullmatch(r"[\d.]+", value) else value


def shipped(plan):
    return plan.shipments.select("period", "origin", "destination", "mode", "product", "quantity").rows()


def made(demo, plan):
    runs = plan.production.select("period", "process", "quantity").rows()
    return [(period, what, given(demo, "production", "product", process=what), units) for period, what, units in runs]


def summed(pairs):
    sums = Counter()
    for key, amount in pairs:
        sums[key] += amount
    return sums


def listed(sums):
    return sorted((*key, amount) for key, amount in sums.items() if amount)


def freight(demo):
    """For each shipment: its lane, product, space and cost, with its share of the containers."""
    rows = [(*row, row[5] * given(demo, "products", "space", product=row[4])) for row in shipped(demo.plan)]
    loads = summed((row[:4], row[6]) for row in rows)
    for period, origin, destination, mode, product, units, space in rows:
        each, container, size = (
            given(demo, "lanes", column, origin=origin, destination=destination, mode=mode)
            for column in ("unit_cost", "container_cost", "container_size")
        )
        load = loads[period, origin, destination, mode]
        cost = each * units + container * math.ceil(load / size - 1e-9) * space / load
        yield f"{origin} to {destination} by {mode}", product, space, cost


def last_night(demo):
    detail = query(demo.plan.out / "warehouse.duckdb", "SELECT detail FROM runs WHERE run_id = 4")[0][0]
    assert "plenty" in detail
    return [(3, demo.started, False, "failed", detail)]


def grid(demo):
    arrived = summed((row[0], row[5]) for row in shipped(demo.plan) if (row[2], row[4]) == ("Hamburg", "heater"))
    stock, owed = given(demo, "stock", "quantity", site="Hamburg", product="heater"), 0
    for month in MONTHS:
        opening, wanted = stock, demo.demand[month, "Hamburg", "heater"]
        net = opening - owed + arrived[month] - wanted
        stock, owed = max(net, 0), max(-net, 0)
        yield month, opening, 0, 0, arrived[month], 0, wanted, stock, owed


def cost_by_category(demo):
    costs = [(product, "transport", cost) for _, product, _, cost in freight(demo)]
    for _, process, product, units in made(demo, demo.plan):
        setup, each = (given(demo, "production", column, process=process) for column in ("setup_cost", "unit_cost"))
        costs.append((product, "production", setup + each * units))
    for kind, cells in ("holding", demo.stock), ("shortage", demo.backlog):
        costs += [
            (c[2], kind, units * given(demo, "costs", f"{kind}_cost", product=c[2])) for c, units in cells.items()
        ]
    for month in MONTHS:
        space = {p: demo.stock[month, "Venlo hub", p] * given(demo, "products", "space", product=p) for p in PRODUCTS}
        if (over := sum(space.values()) - given(demo, "sites", "capacity", site="Venlo hub")) > 1e-9:
            rent = over * given(demo, "sites", "overflow_cost", site="Venlo hub")
            costs += [(product, "overflow", rent * space[product] / sum(space.values())) for product in PRODUCTS]
    assert sum(cost for _, _, cost in costs) == pytest.approx(demo.plan.kpis["total_cost"].sum())
    return listed(summed(((given(demo, "products", "category", product=p), kind), cost) for p, kind, cost in costs))


def fill_rate_by_region(demo):
    cells = [(given(demo, "sites", "region", site=c[1]), units, demo.backlog[c]) for c, units in demo.demand.items()]
    wanted = summed((region, units) for region, units, _ in cells)
    late = summed((region, min(units, owed)) for region, units, owed in cells)
    assert sum(late.values()) > 0
    return [(region, 1 - late[region] / wanted[region]) for region in sorted(wanted)]


def days_of_cover(demo):
    for site in SHOPS:
        for product in PRODUCTS:
            left, months = demo.stock[MONTHS[0], site, product], 0
            for month in MONTHS[1:]:
                if left > 0:
                    months += min(1, left / demo.demand[month, site, product])
                    left -= demo.demand[month, site, product]
            yield site, product, demo.stock[MONTHS[0], site, product], months * 365 / 12


def supply_and_demand(demo):
    wanted = summed((((month.month + 2) // 3, product), units) for (month, _, product), units in demo.demand.items())
    supply = summed((((month.month + 2) // 3, product), units) for month, _, product, units in made(demo, demo.plan))
    return [(2027, *key, wanted[key], supply[key]) for key in sorted(wanted)]


def ship_now(demo):
    return sorted(
        (f"{origin} to {destination} by {mode}", product, units, MONTHS[mode == "sea"])
        for period, origin, destination, mode, product, units in shipped(demo.plan)
        if period == MONTHS[0]
    )


def cost_by_lane(demo):
    rows = list(freight(demo))
    space, cost = (summed((row[0], row[position]) for row in rows) for position in (2, 3))
    return [(lane, cost[lane], cost[lane] / space[lane]) for lane in sorted(cost)]


def changes(demo):
    def moves(plan):
        loads = [((t, f"{origin} to {to} by {mode}", p), units) for t, origin, to, mode, p, units in shipped(plan)]
        runs = [((t, f"{process} at Izmir plant", p), units) for t, process, p, units in made(demo, plan)]
        return summed((key, units) for key, units in loads + runs if key[0] == MONTHS[0])

    before, after = moves(demo.previous), moves(demo.plan)
    return [(*key, before[key], after[key]) for key in sorted({*before, *after}) if before[key] != after[key]]


def against_last_week(demo):
    before, after = (
        summed((product, units) for month, _, product, units in made(demo, plan) if month in MONTHS[:2])
        for plan in (demo.last_week, demo.plan)
    )
    return [(product, before.get(product), after.get(product)) for product in sorted({*before, *after})]


ANSWERS = (
    *(last_night, grid, cost_by_category, fill_rate_by_region, days_of_cover),
    *(supply_and_demand, ship_now, cost_by_lane, changes, against_last_week),
)


@pytest.mark.parametrize(("question", "answer"), list(zip(QUERIES, ANSWERS, strict=True)))
def test_a_question_gets_its_answer_in_duckdb_and_in_postgresql(demo, question, answer):
    expected = [tuple(pytest.approx(cell) if isinstance(cell, float) else cell for cell in row) for row in answer(demo)]
    assert expected
    assert query(demo.plan.out / "plans.duckdb", QUERIES[question]) == expected
    assert sql(demo.address, f"SELECT * FROM ({QUERIES[question]}) AS answer") == expected
