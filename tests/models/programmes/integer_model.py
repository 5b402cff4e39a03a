"""A plain integer model of making, shipping and holding with no shortage, read straight from rows.

It shares no code with rollplan. Rows of `lanes`, `production` and `costs` must each name their period.
"""

from collections import defaultdict

import highspy

from rollplan.models.costs import objective
from rollplan.models.window import Window


def least_cost(tables, whole_units, closing_stock, most):
    """None if demand cannot be met. `most` must exceed any quantity in an optimal plan."""
    model = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9}.items():
        model.setOptionValue(option, value)
    inflow = defaultdict(list)

    def activity(unit_cost, fixed_cost, tiers, size=1):
        quantity = (model.addIntegral if whole_units else model.addVariable)(ub=most, obj=unit_cost)
        used = model.addBinary(obj=fixed_cost)
        model.addConstr(quantity <= most * used)
        for tier in tiers:
            above, reached = model.addVariable(obj=-tier["discount"]), model.addBinary()
            model.addConstr(above <= most * size * reached)
            model.addConstr(above <= size * quantity - tier["above"] * reached)
        return quantity, used

    def matching(table, row, *keys):
        return [other for other in tables.get(table, []) if all(other[key] == row[key] for key in keys)]

    for row in tables["production"]:
        made, _ = activity(
            row["unit_cost"], row["setup_cost"], matching("production_discounts", row, "site", "process")
        )
        for given in matching("yields", row, "process") or [{"product": row["product"], "quantity": 1}]:
            inflow[row["period"], row["site"], given["product"]].append(given["quantity"] * made)
    (product,) = tables["products"]
    for row in tables["lanes"]:
        if "unit_cost" not in row:
            continue
        terms = {
            key: value for other in matching("lanes", row, "origin", "mode", "period") for key, value in other.items()
        }
        tiers = matching("lane_discounts", row, "origin", "mode")
        sent, used = activity(row["unit_cost"], terms["fixed_cost"], tiers, product["space"])
        model.addConstr(product["space"] * sent >= terms.get("min_load", 0) * used)
        if "container_size" in terms:
            containers = model.addIntegral(obj=terms["container_cost"])
            model.addConstr(product["space"] * sent <= terms["container_size"] * containers)
        inflow[row["period"], row["origin"], product["product"]].append(-1 * sent)
        inflow[row["period"], row["destination"], product["product"]].append(sent)

    stock = defaultdict(
        int, {(row["site"], row["product"]): row["quantity"] - row["backlog"] for row in tables["stock"]}
    )
    last = max(row["period"] for row in tables["demand"])
    for row in sorted(tables["costs"], key=lambda row: row["period"]):
        cell, empty = (row["site"], row["product"]), closing_stock == "zero" and row["period"] == last
        closing = model.addVariable(ub=0 if empty else highspy.kHighsInf, obj=row["holding_cost"])
        wanted = sum(other["quantity"] for other in matching("demand", row, "period", "site", "product"))
        model.addConstr(closing == sum(inflow[row["period"], *cell], stock[cell]) - wanted)
        stock[cell] = closing
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


def cost_of(problem, opening, plan):
    return objective(Window(problem, opening, len(problem.periods)), plan)
