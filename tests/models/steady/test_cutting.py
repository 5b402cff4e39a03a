import numpy as np

from rollplan.data.arrays.problem import build_problem
from rollplan.models.change import ChangePrice
from rollplan.models.steady.cutting import cut_to_fit
from rollplan.models.window import Window
from tests.nights import after, planned
from tests.projects import inputs_of, rows


def test_a_lack_of_components_cuts_the_run_to_a_lot_and_its_loads_pro_rata():
    def bikes(wheels):
        return {
            "demand": rows("period site product quantity", (1, "east", "bike", 10), (1, "west", "bike", 30)),
            "stock": rows("site product quantity", ("plant", "wheel", wheels)),
            "production": rows("site process product multiple", ("plant", "build", "bike", 4)),
            "components": rows("process product quantity", ("build", "wheel", 2)),
            "lanes": rows("origin destination unit_cost", ("plant", "east", 1), ("plant", "west", 1)),
        }

    problem, opening = build_problem(after(planned(bikes(80)), inputs_of(bikes(46), policy="lookahead")))
    plan = cut_to_fit(Window(problem, opening, 1, change=ChangePrice(np.ones(1), np.ones(1))))
    assert (plan.made.tolist(), plan.shipments.quantity.tolist()) == ([[20]], [5, 15])
