"""The tables that a run publishes. One that no step fills is published empty."""

from __future__ import annotations

from dataclasses import replace

from rollplan.data.tables.declaration import Column, Table


def _name(name: str, meaning: str) -> Column:
    return Column(name, "name", meaning)


def _text(name: str, meaning: str) -> Column:
    return Column(name, "text", meaning)


def _number(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning)


def _table(name: str, meaning: str, *columns: Column, key: str = "") -> Table:
    return Table(name, meaning, (RUN_ID, *columns), key=tuple(key.split()))


RUN_ID = Column("run_id", "whole", "The run that gave this row. Runs are numbered from 1 in each output folder")
PERIOD = Column("period", "period", "The period's number, or its first day")
SITE = _name("site", "The site")
PRODUCT = _name("product", "The product")
STARTED = Column("started", "time", "When the run began, in UTC")
DEPARTURE = (
    replace(PERIOD, meaning="The period of departure"),
    _name("origin", "The site that the goods leave"),
    _name("destination", "The site that the goods reach"),
    _name("mode", "The lane's mode, or NULL if it has none"),
)
ARRIVES = Column("arrives", "period", "The period of arrival")
LIMIT = (_text("kind", "The kind of limit"), _name("name", "The site, lane, process or resource"))
KPIS = (
    _number("total_cost", "The sum of the seven kinds of cost"),
    _number("transport_cost", "Freight, fixed and container costs of the period's departures, less discounts"),
    _number("holding_cost", "Of the closing stock"),
    _number("shortage_cost", "Of the closing backlog, or of the units lost"),
    _number("supply_cost", "Unit and order costs of `supply`"),
    _number("production_cost", "Unit, setup and overtime costs, less discounts"),
    _number("overflow_cost", "Rent for space above the sites' capacity"),
    _number("safety_cost", "Penalties for stock below safety stock"),
    _number("fill_rate", "The share of the period's demand that was served in the period, and 1 with no demand"),
    _number("demand", "Units wanted. Weigh `fill_rate` by this to get the rate over several periods"),
    _number(
        "expected_fill_rate", "What `fill_rate` is expected to be, given the forecast's error. NULL with no `hedge`"
    ),
)

_PLAN = (
    _table(
        "shipments",
        "What to ship.",
        *DEPARTURE,
        PRODUCT,
        _number("quantity", "Units"),
        ARRIVES,
        key="period origin destination mode product",
    ),
    _table(
        "inventory",
        "Each site at the close of each period. A row that would be all zeros is left out.",
        PERIOD,
        SITE,
        PRODUCT,
        _number("stock", "Units on hand"),
        _number("backlog", "Units owed to customers"),
        _number("lost", "Units of the period's demand that will never be served"),
        _number("served", "Units handed to customers in the period, earlier backlog included"),
        key="period site product",
    ),
    _table(
        "production",
        "What to make or buy.",
        replace(PERIOD, meaning="The period of the start, which is when to order"),
        SITE,
        _name("process", "The process"),
        _number("quantity", "Units of the process"),
        Column("ready", "period", "The period in which the output is there"),
        key="period site process",
    ),
    _table(
        "priorities",
        "Demand and shortage by priority. Empty unless `demand` has more than one.",
        PERIOD,
        SITE,
        PRODUCT,
        Column("priority", "whole", "As in `demand`, and NULL for a blank"),
        _number("demand", "Units wanted in the period"),
        _number("backlog", "Units owed at the close"),
        _number("lost", "Units of the period's demand that will never be served"),
        key="period site product priority",
    ),
    _table(
        "forecast",
        'The forecast that was planned for, before larger known orders. Empty without `hedge` or `forecast = "auto"`.',
        PERIOD,
        SITE,
        PRODUCT,
        _number("quantity", "Units expected"),
        _number("deviation", "The standard deviation of its error, where that is known"),
        _text("method", "How it was made, or `given`"),
        key="period site product",
    ),
    _table(
        "forecast_accuracy",
        "How past forecasts fared, beside a naive one that repeats the last period. The figures are sums: add them up "
        "over any rows, and divide by `demand` or `forecasts`. Empty where `forecast` is, or with no past forecasts.",
        SITE,
        PRODUCT,
        Column("ahead", "whole", "1 for the period at whose start a forecast was made, 2 for the next, and so on"),
        Column("forecasts", "whole", "How many forecasts were judged"),
        _number("demand", "Units that were really wanted in their periods"),
        _number("bias", "Demand less forecast, so above 0 where the forecast was too low"),
        _number("absolute_error", "The errors without their signs. Divided by `demand`, it is the WAPE"),
        _number("squared_error", "The squares of the errors. Divided by `forecasts`, its root is the RMSE"),
        _number("naive_bias", "The naive forecast's `bias`"),
        _number("naive_absolute_error", "The naive forecast's `absolute_error`"),
        _number("naive_squared_error", "The naive forecast's `squared_error`"),
        key="site product ahead",
    ),
    _table(
        "buffers",
        "What each buffer is expected to do. Demand exceeds the forecast by `bias` + `deviation` × an `error` of the "
        "`shape`. Empty without `hedge`.",
        PERIOD,
        SITE,
        PRODUCT,
        _number("stock", "Units at the close, if the forecast comes true"),
        _number("expected_shortage", "Units expected to be owed at the close, or lost in the period"),
        _number("expected_fill_rate", "The share of the period's demand that is expected to be served in it"),
        _number("demand", "Units wanted in the period. Weigh `expected_fill_rate` by this"),
        Column("exposure", "whole", "The periods whose errors the buffer must meet: this one, and the lead time"),
        _number("bias", "The series' own lean over those periods, in units. What all share is in the shape"),
        _number("deviation", "The size of the error over those periods, in units"),
        Column("shape", "whole", "Its distribution in `error_shapes`"),
        key="period site product",
    ),
    _table(
        "error_shapes",
        "The distributions of the forecast's error. Empty without `hedge`.",
        Column("shape", "whole", "The distribution's number"),
        _number("error", "Demand less forecast, in deviations"),
        _number("probability", "Those of a shape add up to 1"),
        key="shape error",
    ),
    _table(
        "replenishment",
        "How often to order each product of a family.",
        _name("family", "The family"),
        PRODUCT,
        Column("multiple", "whole", "The product is ordered once in this many cycles"),
        _number("order_quantity", "Units per order"),
        _number("cycle", "The time between the family's orders"),
        Column("trips", "whole", "The family's trips per cycle"),
        Column("vehicles", "whole", "The family's vehicles"),
        _number("family_cost", "The whole family's cost per unit of time, repeated on each of its rows"),
        key="family product",
    ),
    _table(
        "kpis", "Cost and service. Each cost counts once, in the period that incurs it.", PERIOD, *KPIS, key="period"
    ),
    _table(
        "solves",
        "What was proven, with one row per window.",
        replace(PERIOD, meaning="The window's first period"),
        _text("status", "`optimal` (within `gap`, plus `steady`), or else `time_limit`"),
        _number("objective", "The cost that the solve minimised, over its whole window and without `supply`"),
        _number("bound", "No plan has a lower objective, unless service comes first and it has more shortage"),
        _number("gap", "The distance from objective to bound, as a share of the objective. 0 for an exact method"),
        _number("seconds", "The time of the solve, building the model included"),
        _number("shortage", "Units late or lost in the whole window. A late one counts in each period that it waits"),
        _number("shortage_bound", 'No plan has less shortage. NULL with `service = "economic"`'),
        _number(
            "changed", "Units of its committed loads and runs that differ from the last plan. NULL if there is none"
        ),
        _number("unfrozen", "Those of them that were `frozen`, and could not stay"),
        _number("steady_cost", "The part of `objective` that was spent on changing less"),
        key="period",
    ),
    _table(
        "shortages",
        "What held back each late or lost quantity. A late unit is on a row for each period that it waits.",
        PERIOD,
        SITE,
        PRODUCT,
        _number("quantity", "Units late or lost"),
        _text("reason", "The kind of cause"),
        _name("limit_name", "The lane, process or resource at fault"),
        _text("detail", "The cause in a sentence"),
    ),
    _table(
        "bottlenecks",
        "Each limit that binds, and what one more unit of it is worth.",
        PERIOD,
        *LIMIT,
        replace(PRODUCT, meaning="The product, where the limit is on one"),
        _number("capacity", "The limit"),
        _number("shortage_avoided", "Units of shortage that one more unit avoids"),
        _number("cost_saved", "The cost that one more unit saves"),
    ),
    _table(
        "utilisation",
        "How full each limited site, lane and resource is.",
        PERIOD,
        *LIMIT,
        _number("used", "In the units of the capacity"),
        _number("capacity", "The limit"),
        _number("utilisation", "`used` as a share of `capacity`"),
        key="period kind name",
    ),
    _table(
        "loads",
        "What leaves on each lane, with all products together.",
        *DEPARTURE,
        _number("load", "Space units"),
        Column("containers", "whole", "How many containers it takes"),
        _number("cost", "The load's transport cost"),
        ARRIVES,
        key="period origin destination mode",
    ),
    _table(
        "sites",
        "Every site of the network, for maps.",
        SITE,
        _number("latitude", "Degrees north, if given"),
        _number("longitude", "Degrees east, if given"),
        key="site",
    ),
)

CHECKS = _table(
    "checks",
    "What was checked, and what was found.",
    _text("check", "The check's name"),
    _text("table", "The table that it looked at"),
    replace(PERIOD, meaning="The period, for a check that has one"),
    _text("severity", "A failed `error` stops the run; a failed `warning` does not"),
    Column("passed", "flag", "Whether the check held"),
    _text("detail", "What was found, and the remedy"),
    Column("row_count", "whole", "For the checks `read`, `planned` and `left out`: how many rows of the table"),
    _number("units", "For the same checks: the sum of `quantity`, in a table that counts goods"),
)
RUNS = _table(
    "runs",
    "Every run so far, failed ones too.",
    STARTED,
    Column("finished", "time", "When the run ended, in UTC. NULL if it was killed"),
    _text("status", "`published`, `failed`, `interrupted` or `running`"),
    _text("detail", "Why the run failed"),
    _text("first_period", "The first planned period"),
    _text("last_period", "The last planned period"),
    _number("total_cost", "Over the planned periods"),
    _number("fill_rate", "Over the planned periods, weighed by demand"),
    _number("gap", "The largest gap of its solves"),
    Column("opened_from", "whole", "The run whose plan gave the opening state, if any"),
    _text("settings", "Every setting, as JSON"),
    _text("input_hash", "SHA-256 of the input tables as they were read, in whatever kind of file"),
    _text("versions", "Of rollplan, Python and the main libraries, as JSON"),
    _text("seconds", "The time of each stage, as JSON. A run's own publishing shows from the next run on"),
    key="run_id",
)
KPI_HISTORY = _table(
    "kpi_history",
    "The `kpis` of every published run.",
    STARTED,
    replace(PERIOD, meaning="The period, or NULL if the project has since changed between numbers and dates"),
    _text("period_label", "The period as text"),
    *KPIS,
    key="run_id period_label",
)

PLAN_TABLES: dict[str, Table] = {table.name: table for table in _PLAN}
"""What planning gives. These are complete before the audit."""
RESULT_TABLES: dict[str, Table] = PLAN_TABLES | {table.name: table for table in (CHECKS, RUNS, KPI_HISTORY)}
