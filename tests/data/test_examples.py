import numpy as np
import pytest

from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.replenishment import plan_replenishment
from rollplan.data.examples import EXAMPLES, write_example
from rollplan.data.readers import read_project
from rollplan.data.tables.findings import InputError
from rollplan.models.policies import policy_named
from rollplan.models.rolling import roll
from tests.projects import write_project
from tests.shops import shop


def read(name, folder, **settings):
    write_example(name, folder / name)
    return read_project(folder / name, settings)


def steps_of(inputs):
    problem, opening = build_problem(inputs)
    assert policy_named(problem.rules.policy).misfits(problem, opening) == []
    return list(roll(problem, opening))


def total_cost(steps):
    return sum(costs.sum() for step in steps for costs in step.costs.values())


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_reads_with_no_warning(name, tmp_path):
    assert [finding for finding in read(name, tmp_path).findings if not finding.passed] == []


def test_furniture_gives_the_exact_optimum_of_the_papers_case(tmp_path):
    assert [step.objective for step in steps_of(read("furniture", tmp_path))] == [pytest.approx(152108.877, abs=1e-3)]


def test_myopic_gives_the_papers_total_or_its_tie(tmp_path):
    assert round(total_cost(steps_of(read("myopic", tmp_path))), 6) in (1374, 1375)


def test_co_product_gives_the_papers_optimum(tmp_path):
    assert total_cost(steps_of(read("co-product", tmp_path))) == pytest.approx(195.95)


def test_lot_sizing_costs_what_the_integer_model_finds(tmp_path):
    expected = total_cost(steps_of(read("lot-sizing", tmp_path / "reference", policy="lookahead", gap=0)))
    assert total_cost(steps_of(read("lot-sizing", tmp_path))) == pytest.approx(expected)


def test_replenishment_gives_the_papers_three_costs(tmp_path):
    costs = plan_replenishment(read("replenishment", tmp_path)).unique("family", maintain_order=True)["family_cost"]
    assert costs.to_list() == pytest.approx([66.01, 66.01, 73.8453], abs=1e-4)


def test_the_demo_opens_short_of_the_heaters_that_cannot_arrive_in_time(tmp_path):
    (january,) = steps_of(read("demo", tmp_path, periods=1))
    wanted, in_stock, at_sea, on_one_truck = 2510, 470, 1100, 825
    assert np.bincount(january.plan.cell % 3, january.plan.backlog[0]).tolist() == [
        0,
        wanted - in_stock - at_sea - on_one_truck,
        0,
    ]


@pytest.mark.parametrize("periods", [(1, 2, 3), ("2026-03-02", "2026-03-09", "2026-03-16")])
def test_the_demos_past_stops_no_plan_once_the_other_tables_are_the_users_own(periods, tmp_path):
    def own(names):
        inputs = read_project(tmp_path, {})
        assert total_cost(steps_of(inputs)) == 60
        doubts = [finding.detail for finding in inputs.findings if not finding.passed]
        assert sorted(doubt.partition(" is not used")[0] for doubt in doubts) == names
        assert all(doubt.endswith("If it is left from the example, replace or delete it.") for doubt in doubts)
        return inputs

    write_example("demo", tmp_path)
    settings = (tmp_path / "rollplan.toml").read_text()
    for file in tmp_path.glob("*.csv"):
        if file.stem not in ("history", "forecasts"):
            file.unlink()
    write_project(tmp_path, shop(periods))
    (tmp_path / "rollplan.toml").write_text(settings)
    own(["forecasts.csv", "history.csv"])

    (tmp_path / "forecasts.csv").unlink()
    before = 0 if periods[0] == 1 else "2026-02-23"
    (tmp_path / "history.csv").write_text(f"period,site,product,quantity\n{before},Shop,teas,9\n")
    assert 'Did you mean "tea"?' in str(own(["history.csv"]).findings)
    (tmp_path / "history.csv").write_text(f"period,site,product,quantity\n{before},SHOP,tea,9\n")
    assert own([]).tables["history"]["quantity"].to_list() == [9]


def test_the_factory_is_not_short_with_the_seals_that_its_notes_advise(tmp_path):
    write_example("factory", tmp_path)
    stock = tmp_path / "stock.csv"
    stock.write_text(stock.read_text().replace("seal,230", "seal,265"))
    assert "35 more seals" in (tmp_path / "rollplan.toml").read_text()
    assert [step.plan.shortage for step in steps_of(read_project(tmp_path, {"gap": 0.1}))] == [0]


def test_an_example_replaces_no_file(tmp_path):
    (tmp_path / "lanes.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already holds lanes\.csv"):
        write_example("demo", tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("lanes.csv", "mine")]
    with pytest.raises(InputError, match=r"is a file\. Name a new or empty folder"):
        write_example("demo", tmp_path / "lanes.csv")
    (tmp_path / "empty/co-product").mkdir(parents=True)
    for folder in "new", "empty":
        assert total_cost(steps_of(read("co-product", tmp_path / folder))) == pytest.approx(195.95)


def test_an_unknown_example_lists_the_known_ones(tmp_path):
    with pytest.raises(InputError, match="Choose from") as raised:
        write_example("../tables", tmp_path)
    offered = str(raised.value).partition("Choose from ")[2].rstrip(".").split(", ")
    assert "furniture" in offered and offered == list(EXAMPLES), "Each of these is read above."
