"""What tonight takes over from the last published plan: with `opening = "previous"` its stock, its goods on the road
and its runs under way, with `"counted"` all but the stock, and with `"stock"` nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from rollplan.data.tables.calendar import Period
from rollplan.data.tables.figures import number
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs, Source
from rollplan.data.warehouse import History, PlanSpan
from rollplan.data.warehouse.activities import ACTIVITIES, LOADS, RUNS, Activity
from rollplan.data.warehouse.lineage import Lineage
from rollplan.data.warehouse.owed import owed_by_priority
from rollplan.data.warehouse.past import reconciled
from rollplan.data.warehouse.planned_stock import planned_stock
from rollplan.data.warehouse.recipes import PROCESS, goods_of, recipes
from rollplan.data.warehouse.revisions import revisions
from rollplan.data.warehouse.stored_run import RETIRED
from rollplan.data.warehouse.wording import COUNT, doubt, instances


@dataclass(frozen=True)
class Opening:
    inputs: Inputs
    past: Mapping[str, pl.DataFrame]
    """What later nights must know of the time before this plan, by its name in the warehouse: loads and runs that are
    under way, firm ones that have ended, lest a longer lead time bring their goods again, and retired recipes."""
    from_run: int | None = None


def open_with(inputs: Inputs, history: History) -> Opening:
    """The inputs with the opening state that their settings ask for. What stands in the way becomes a finding."""
    if not inputs.calendar.size:
        return _as_given(inputs)
    opening, start, plans = inputs.settings.opening, inputs.calendar.period(inputs.start), history.plans()
    plan = next((plan for plan in plans if plan.leads_into(start)), None)
    if plan and opening != "stock" and inputs.calendar.size == 1 and inputs.settings.period_length is None:
        # A single date says nothing of how long a period is.
        inputs = replace(inputs, calendar=replace(inputs.calendar, length=plan.calendar.length))
    if opening != "previous" and not (plan and plan.kept):
        # Loads stay on the road through a gap, and through a change of period length.
        plan = next((plan for plan in plans if plan.kept and plan.begins_before(start)), None)
    if plan and plan.kept and (opening != "previous" or plan.calendar.length == inputs.calendar.length):
        with history.database.reading():
            lineage = Lineage(inputs, history, plan, plans)
            if opening == "stock":
                return _as_given(inputs, *_forgotten(inputs, lineage))
            return _carry(inputs, lineage, [later for later in plans if later.run_id > plan.run_id])
    if opening == "stock":
        return _as_given(inputs)
    if all(_is_at_or_after(earlier.first, start) for earlier in plans):
        detail = f"No plan was published for a period before {start}, so this one opens with `stock`."
        return _as_given(inputs, Finding("opening", "stock", detail, passed=True))
    if opening == "counted":
        detail = f'opening = "counted" takes over no loads, as no plan for a period before {start} is kept.'
        runs = ", and in firm_production what is under way" * _takes_time(inputs)
        return _as_given(inputs, doubt("stock", f"{detail} List in firm_shipments what is still on the road{runs}."))
    if any(finding.blocks for finding in inputs.findings):
        return _as_given(inputs)
    return _as_given(inputs, Finding("opening", "stock", _gap(inputs, plan, plans[0])))


def _as_given(inputs: Inputs, *findings: Finding) -> Opening:
    past = {activity.stored: activity.past_firm(inputs) for activity in ACTIVITIES}
    return Opening(replace(inputs, findings=(*inputs.findings, *findings)), past)


def _takes_time(inputs: Inputs) -> bool:
    return bool((inputs.tables["production"]["lead_time"] > 0).any())


def _carry(inputs: Inputs, lineage: Lineage, later: list[PlanSpan]) -> Opening:
    plan, before = lineage.plan, inputs.calendar.period(inputs.start - 1)
    pasts = [reconciled(activity, inputs, lineage) for activity in ACTIVITIES]
    tables, sources = {**inputs.tables, **{past.activity.firm: past.firm for past in pasts}}, dict(inputs.sources)
    doubts = list(_doubts(inputs, lineage, later))
    if inputs.settings.opening == "previous":
        opened = f"Opens with what run {plan.run_id} left at the close of {before}."
        tables["stock"], corrections = planned_stock(inputs, lineage, pasts)
        sources["stock"] = Source(f"run {plan.run_id}", f"its state at the close of {before}")
        doubts += corrections
        # With rows missing, every one of them would seem to have changed.
        doubts += () if any(finding.blocks for finding in inputs.findings) else revisions(inputs, lineage)
    else:
        opened = f"Opens with `stock`, and with the goods that run {plan.run_id} left on the road or under way."
    inputs = replace(
        inputs,
        tables=tables,
        sources=sources,
        findings=(*inputs.findings, Finding("opening", "stock", opened, passed=True), *doubts),
        # The other policies refuse a second priority, and would find one in last night's.
        owed=owed_by_priority(tables["stock"], lineage) if inputs.settings.policy == "lookahead" else None,
        accounted=min(inputs.start, inputs.calendar.position(plan.calendar.period(plan.stop))),
    )
    stored = {}
    for past in pasts:
        activity, known = past.activity, past.known
        under_way = known.filter(pl.col(activity.ends) >= lineage.start, pl.col("quantity") > 0)
        inputs = activity.carrying(inputs, under_way)
        stored[activity.stored] = pl.concat([known, activity.past_firm(inputs)])
    inputs, stored[RETIRED] = _outliving(inputs, lineage, stored[RUNS.stored])
    return Opening(replace(inputs, findings=(*inputs.findings, *_twice(inputs, lineage))), stored, plan.run_id)


def _twice(inputs: Inputs, lineage: Lineage) -> Iterator[Finding]:
    """Once a planned order is placed, an ERP system lists it among tonight's receipts, on a date of its own."""
    if inputs.running is None or inputs.running.is_empty():
        return
    outputs = goods_of(
        inputs.running.with_columns(units="quantity"), recipes(inputs.tables.__getitem__).filter("is_output")
    )
    coming = inputs.tables["supply"].filter(pl.col("period") >= lineage.start)
    same = outputs.join(coming, on=["site", "product", "quantity"], how="semi", maintain_order="left")
    if len(runs := same.unique(RUNS.key, maintain_order=True).with_columns(quantity="units")):
        yield doubt(
            "supply",
            f"{inputs.label('supply')} brings just what {len(runs):,} production run(s) under way will give "
            f"({instances(runs, RUNS.describe)}), and the plan counts both. If they are one order, remove it from "
            "supply, or give firm_production a row with the run's period and a quantity of 0.",
        )


def _outliving(inputs: Inputs, lineage: Lineage, past_runs: pl.DataFrame) -> tuple[Inputs, pl.DataFrame]:
    """A run whose process has left the tables still gives its output, which is planned as a load within its site.

    Gives the recipes of such runs too.
    """
    processes = inputs.tables["production"]
    gone = past_runs.join(processes, on=PROCESS, how="anti")
    if (running := inputs.running) is None or gone.is_empty():
        return inputs, pl.DataFrame()
    retired = lineage.recipes.join(gone, on=PROCESS, how="semi")
    runs = running.join(processes, on=PROCESS, how="anti", maintain_order="left")
    outputs = goods_of(runs, retired.filter("is_output"))
    loads = outputs.with_columns(origin="site", destination="site", mode="process", arrives="ready")
    inputs = LOADS.carrying(inputs, loads.select(LOADS.columns))
    # With rows missing, any process may seem to have gone.
    if len(runs) and not any(finding.blocks for finding in inputs.findings):
        detail = (
            f"{inputs.label('production')} no longer has the process of {len(runs):,} production run(s) under way "
            f"({instances(runs, RUNS.describe)}). Their output still "
            "arrives. For one that was cancelled, give firm_production a row with its period and a quantity of 0."
        )
        inputs = replace(inputs, findings=(*inputs.findings, doubt("production", detail)))
    return replace(inputs, running=running.join(runs, on=PROCESS, how="anti", maintain_order="left")), retired


def _forgotten(inputs: Inputs, lineage: Lineage) -> Iterator[Finding]:
    """A count of the sites sees neither the road nor the work in progress."""
    for activity, cancelled in (LOADS, "a load that never left"), (RUNS, "a run that never started"):
        if len(rows := reconciled(activity, inputs, lineage).unlisted):
            yield doubt(
                "stock",
                f"Run {lineage.plan.run_id} left {number(float(rows['quantity'].sum()))} units {activity.under_way} "
                f'({_largest(activity, rows)}), and opening = "stock" plans without them. Set opening = "counted" to '
                f"keep them, or list them in {activity.firm}, with a quantity of 0 for {cancelled}.",
            )


def _largest(activity: Activity, rows: pl.DataFrame) -> str:
    totals = rows.group_by(activity.owner).agg(pl.col("quantity").sum()).sort(-pl.col("quantity"), *activity.owner)
    return instances(totals, lambda row: f"{activity.name(row)}: {number(row['quantity'])}")


def _doubts(inputs: Inputs, lineage: Lineage, later: list[PlanSpan]) -> Iterator[Finding]:
    plan, start, counted = lineage.plan, lineage.start, inputs.settings.opening == "counted"
    if not counted and len(inputs.tables["stock"]):
        yield doubt(
            "stock",
            f'{inputs.label("stock")} is not used, because opening = "previous" takes the stock that run {plan.run_id} '
            'planned. Counted stock is the better opening: if the table is current, set opening = "counted".',
        )
    if counted and "stock" not in inputs.sources:
        left = float(lineage.inventory(inputs.calendar.period(inputs.start - 1))["stock"].sum())
        if left:
            yield doubt(
                "stock",
                f'There is no stock table, so opening = "counted" opens with empty sites, where run {plan.run_id} left '
                f'{number(left)} units. Add the count as stock.csv, or set opening = "previous".',
            )
    if not _is_at_or_after(plan.calendar.period(plan.stop), start):
        detail = f'opening = "counted" knows of no later loads than run {plan.run_id}\'s, which ends with {plan.last}.'
        runs = ", and in firm_production the runs that have started" * _takes_time(inputs)
        yield doubt("stock", f"{detail} List in firm_shipments those that have left since{runs}.")
    if newer := [other for other in later if other.begins_before(start)]:
        yield doubt(
            "stock",
            f"The opening state is that of run {plan.run_id}. Run {newer[0].run_id} is newer, but ends with "
            f"{newer[0].last}, so what it changed is not carried over. Plan the gap first with "
            f"start = {newer[0].calendar.period(newer[0].stop)}, and commit more `periods` each night.",
        )


def _gap(inputs: Inputs, plan: PlanSpan | None, last: PlanSpan) -> str:
    before = inputs.calendar.period(inputs.start - 1)
    remedy = f"To go on, {COUNT}."
    if plan is None:
        cause = f"no published plan covers it. The last one, run {last.run_id}, covers {last.first} to {last.last}"
        following = last.calendar.period(last.stop)
        if last.calendar.length == inputs.calendar.length and _is_at_or_after(before, following):
            remedy = f"Plan the gap first with start = {following}, or {COUNT}."
    elif not plan.kept:
        cause = f"run {plan.run_id}, which planned it, is older than `keep_runs` keeps"
    else:
        cause = f"run {plan.run_id} planned by the {plan.calendar.length}, and this one by the {inputs.calendar.length}"
    return f'opening = "previous" needs the state at the close of {before}, but {cause}. {remedy}'


def _is_at_or_after(period: Period, other: Period) -> bool:
    if isinstance(period, date):
        return isinstance(other, date) and period >= other
    return not isinstance(other, date) and period >= other
