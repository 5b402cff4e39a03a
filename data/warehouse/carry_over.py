"""`opening = "previous"`: tonight opens with what the last published plan left."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from rollplan.data.readers.cells.names import name_key
from rollplan.data.tables.calendar import Period
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.frames import conform
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs, Source, schema
from rollplan.data.warehouse import History, PlanSpan

LANE = ["origin", "destination", "mode"]
LOAD = ["period", *LANE, "product"]
_DOMAINS = {"site": "site", "origin": "site", "destination": "site", "mode": "mode", "product": "product"}
_SHOWN = 3


@dataclass(frozen=True)
class Opening:
    inputs: Inputs
    past_loads: pl.DataFrame
    """What later nights must know of the time before this plan, with the columns of `shipments`: loads that are on
    the road, and firm shipments that have arrived, lest a longer lead time put them back on it."""
    from_run: int | None = None


def open_with(inputs: Inputs, history: History) -> Opening:
    """The inputs with the opening state that their settings ask for. What stands in the way becomes a finding."""
    if inputs.settings.opening == "stock" or not inputs.calendar.size:
        return Opening(inputs, past_firm_loads(inputs))
    start, plans = inputs.calendar.period(inputs.start), history.plans()
    plan = next((plan for plan in plans if plan.leads_into(start)), None)
    if plan and inputs.calendar.size == 1 and inputs.settings.period_length is None:
        # A single date says nothing of how long a period is.
        inputs = replace(inputs, calendar=replace(inputs.calendar, length=plan.calendar.length))
    if plan and plan.kept and plan.calendar.length == inputs.calendar.length:
        return _carry(inputs, history, plan, [later for later in plans if later.run_id > plan.run_id])
    if all(_is_at_or_after(earlier.first, start) for earlier in plans):
        detail = f"No plan was published for a period before {start}, so this one opens with `stock`."
        inputs = _found(inputs, Finding("opening", "stock", detail, passed=True))
    elif not any(finding.blocks for finding in inputs.findings):
        inputs = _found(inputs, Finding("opening", "stock", _gap(inputs, plan, plans[0])))
    return Opening(inputs, past_firm_loads(inputs))


def _carry(inputs: Inputs, history: History, plan: PlanSpan, later: list[PlanSpan]) -> Opening:
    start, before = inputs.calendar.period(inputs.start), inputs.calendar.period(inputs.start - 1)
    with history.database.reading():
        run = history.run(plan.run_id)
        closing = run.result("inventory", "period = ? AND (stock > 0 OR backlog > 0)", before)
        planned = pl.concat([run.past_loads(), run.result("shipments", "period < ?", start).drop("run_id")])
    spellings = _spellings(inputs)
    stock = _respelled(closing, spellings).select("site", "product", "backlog", quantity="stock")
    stock = conform(stock, schema(INPUT_TABLES["stock"], inputs.calendar)).with_columns(
        pl.int_range(1, pl.len() + 1).alias(ROW)
    )
    planned = _respelled(planned, spellings)

    # A firm row gives the quantity of a load that the plan knew, and the plan its arrival: the stock has counted on it.
    firm = _past_firm(inputs)
    known = planned.group_by(LOAD).agg(pl.col("arrives").max(), planned=pl.col("quantity").sum())
    shipped = firm.group_by(LOAD).agg(pl.col("quantity").sum()).join(known, on=LOAD, how="left", nulls_equal=True)
    confirmed = shipped.drop_nulls("planned").select(planned.columns)
    unconfirmed = planned.join(confirmed, on=LOAD, how="anti", nulls_equal=True).filter(pl.col("arrives") >= start)
    loads = pl.concat([confirmed, unconfirmed]).sort(LOAD)
    replaced = firm.join(confirmed, on=LOAD, how="semi", nulls_equal=True)[ROW]
    remaining = inputs.tables["firm_shipments"].filter(~pl.col(ROW).is_in(replaced.implode()))

    opened = f"Opens with what run {plan.run_id} left at the close of {before}."
    findings = [Finding("opening", "stock", opened, passed=True), *_doubts(inputs, plan, later, shipped)]
    inputs = replace(
        _found(inputs, *findings),
        tables={**inputs.tables, "stock": stock, "firm_shipments": remaining},
        sources={**inputs.sources, "stock": Source(f"run {plan.run_id}", f"its state at the close of {before}")},
        carried=loads.filter(pl.col("arrives") >= start, pl.col("quantity") > 0),
    )
    return Opening(inputs, pl.concat([loads, past_firm_loads(inputs)]), plan.run_id)


def _doubts(inputs: Inputs, plan: PlanSpan, later: list[PlanSpan], shipped: pl.DataFrame) -> list[Finding]:
    start, doubts = inputs.calendar.period(inputs.start), []
    if len(inputs.tables["stock"]):
        detail = (
            f'{inputs.label("stock")} is not used, because opening = "previous" takes the stock that run {plan.run_id} '
            'planned. Counted stock is the better opening: if the table is current, set opening = "stock".'
        )
        doubts.append(Finding("opening", "stock", detail, "warning"))
    if newer := [other for other in later if not _is_at_or_after(other.first, start)]:
        detail = (
            f"The opening state is that of run {plan.run_id}. Run {newer[0].run_id} is newer, but ends with "
            f"{newer[0].last}, so what it changed is not carried over. Commit more `periods` each night."
        )
        doubts.append(Finding("opening", "stock", detail, "warning"))
    changed = shipped.filter(pl.col("planned").is_not_null() | (pl.col("period") >= plan.first))
    changed = changed.with_columns(pl.col("planned").fill_null(0)).sort(LOAD)
    changed = changed.filter(~pl.col("quantity").is_close(pl.col("planned"), abs_tol=1e-9))
    if len(changed):
        examples = "; ".join(
            "{period} {origin} to {destination}, {product}: {quantity:.12g} for {planned:.12g}".format(**load)
            for load in changed.head(_SHOWN).iter_rows(named=True)
        )
        detail = (
            f"{inputs.label('firm_shipments')}: {len(changed)} past load(s) differ from what run {plan.run_id} planned "
            f"({examples}). Goods on the road follow the firm quantity, but the stock at the sites is still as "
            'planned. To correct it, count it and set opening = "stock".'
        )
        doubts.append(Finding("opening", "firm_shipments", detail, "warning"))
    return doubts


def _gap(inputs: Inputs, plan: PlanSpan | None, last: PlanSpan) -> str:
    before = inputs.calendar.period(inputs.start - 1)
    remedy = 'Give counted stock, and run once with opening = "stock".'
    if plan is None:
        cause = f"no published plan covers it. The last one, run {last.run_id}, covers {last.first} to {last.last}"
        following = last.calendar.period(last.stop)
        if last.calendar.length == inputs.calendar.length and _is_at_or_after(before, following):
            remedy = f"Plan the gap first with start = {following}, or g{remedy[1:]}"
    elif not plan.kept:
        cause = f"run {plan.run_id}, which planned it, is older than `keep_runs` keeps"
    else:
        cause = f"run {plan.run_id} planned by the {plan.calendar.length}, and this one by the {inputs.calendar.length}"
    return f'opening = "previous" needs the state at the close of {before}, but {cause}. {remedy}'


def _is_at_or_after(period: Period, other: Period) -> bool:
    if isinstance(period, date):
        return isinstance(other, date) and period >= other
    return not isinstance(other, date) and period >= other


def _found(inputs: Inputs, *findings: Finding) -> Inputs:
    return replace(inputs, findings=(*inputs.findings, *findings))


def _past_firm(inputs: Inputs) -> pl.DataFrame:
    """Leaves faulty rows for the checks to report."""
    past = pl.col("period") < inputs.calendar.period(inputs.start)
    return inputs.tables["firm_shipments"].filter(past, pl.col("quantity") >= 0, pl.col("quantity").is_finite())


def past_firm_loads(inputs: Inputs) -> pl.DataFrame:
    """The firm shipments that left before the first planned period, with the columns of `shipments`."""
    loads = _past_firm(inputs).select(*LOAD, "quantity")
    timed = inputs.tables["lanes"].drop_nulls("lead_time")
    always = timed.filter(pl.col("period").is_null()).group_by(LANE).agg(always=pl.col("lead_time").max())
    then = timed.drop_nulls("period").group_by("period", *LANE).agg(then=pl.col("lead_time").max())
    loads = loads.join(always, on=LANE, how="left", nulls_equal=True)
    loads = loads.join(then, on=["period", *LANE], how="left", nulls_equal=True)
    arrives = inputs.calendar.positions(pl.col("period")) + pl.coalesce("then", "always", 0)
    return loads.select(*LOAD, "quantity", arrives=inputs.calendar.periods(arrives)).sort(LOAD)


def _spellings(inputs: Inputs) -> dict[str, dict[str, str]]:
    """For each domain, tonight's spelling by matching key."""
    spellings: dict[str, dict[str, str]] = {domain: {} for domain in _DOMAINS.values()}
    for table, frame in inputs.tables.items():
        for column in INPUT_TABLES[table].columns:
            if column.domain in spellings:
                spellings[column.domain] |= {name_key(name): name for name in frame[column.name].drop_nulls().unique()}
    return spellings


def _respelled(frame: pl.DataFrame, spellings: dict[str, dict[str, str]]) -> pl.DataFrame:
    for column in frame.columns:
        if tonight := spellings.get(_DOMAINS.get(column, "")):
            names = {name: tonight.get(name_key(name), name) for name in frame[column].drop_nulls().unique()}
            frame = frame.with_columns(pl.col(column).replace(names))
    return frame
