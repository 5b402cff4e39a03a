"""The tables of a project."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

from rollplan.data.tables.declaration import Column, Table


def _name(name: str, meaning: str, *headings: str, domain: str | None = None) -> Column:
    return Column(name, "name", meaning, required=True, domain=domain or name, headings=headings)


def _number(name: str, meaning: str, *headings: str, required: bool = False, default: float | None = None) -> Column:
    return Column(name, "number", meaning, required=required, minimum=0, default=default, headings=headings)


def _money(name: str, meaning: str, *headings: str, required: bool = False, default: float | None = None) -> Column:
    return replace(_number(name, meaning, *headings, required=required, default=default), money=True)


def _charge(name: str, meaning: str, *headings: str, required: bool = False, default: float | None = None) -> Column:
    """Money that is due again in each period."""
    return _accruing(_money(name, meaning, *headings, required=required, default=default))


def _accruing(column: Column) -> Column:
    return replace(column, accrues=True)


def _positive(name: str, meaning: str, *headings: str, required: bool = False, default: float | None = None) -> Column:
    return Column(name, "number", meaning, required=required, above=0, default=default, headings=headings)


def _or_all(column: Column) -> Column:
    return replace(column, required=False, blank_means_all=True)


# A heading is accepted only if it can mean nothing else. "Cost" may be per unit or per truck, so it is not.
PERIOD = Column(
    "period",
    "period",
    "A whole number or a date",
    required=True,
    headings=("date", "month", "week"),
    last_resort=(
        "day",
        "quarter",
        "calendar week",
        "calendar month",
        "calendar year/week",
        "calendar year/month",
        "KW",
        "week starting",
        "week commencing",
        "week ending",
        "fiscal period",
        "due date",
    ),
)
SITE = _name(
    "site",
    "A plant, warehouse, shop or market",
    "location",
    "warehouse",
    "site code",
    "location code",
    "depot",
    "plant",
    "store",
    "shop",
    "facility",
    "DC",
)
PRODUCT = _name(
    "product",
    "A product's name or code",
    "sku",
    "item",
    "article",
    "material",
    "product code",
    "item code",
    "item number",
    "part number",
)
ORIGIN = _name(
    "origin", "The site that goods leave", "from", "from site", "from location", "ship from", "source", domain="site"
)
DESTINATION = _name(
    "destination", "The site that goods reach", "to", "to site", "to location", "ship to", "dest", domain="site"
)
MODE = Column(
    "mode", "name", "Tells apart lanes between the same two sites", domain="mode", headings=("transport mode",)
)
PROCESS = _name("process", "A way of making or buying goods")
RESOURCE = _name("resource", "A line, crew or anything else that processes share")
FAMILY = _name("family", "Products that are ordered together")
ABOVE = _number("above", "The threshold, per period", required=True)
WORK_CENTRE = replace(RESOURCE, last_resort=("work centre", "work center", "machine"))
NAMED_PROCESS = replace(PROCESS, otherwise="product")
USAGE = _number("usage", "Units of the resource per unit of the process", "usage per unit", "hours per unit", default=1)
SETUP_USAGE = _number(
    "setup_usage",
    "Units of the resource for each period in which the process runs",
    "setup time",
    "setup hours",
    "changeover time",
    default=0,
)
_SOLD = ("actual", "actuals", "sold", "units sold", "qty sold", "quantity sold", "sales qty", "sales units")
_PART = ("", " item", " part", " SKU", " material", " product", " code", " number")


def _lead_time(meaning: str, *last_resort: str) -> Column:
    return Column("lead_time", "whole", meaning, minimum=0, default=0, last_resort=last_resort, duration=True)


def _lots(what: str) -> tuple[Column, Column]:
    sizes = ("order quantity", "order qty", "lot size", "batch size")
    least = ("MOQ", "size minimum", *(f"{word} {size}" for size in sizes for word in ("minimum", "min")))
    steps = ("pack size", "size multiple", "order multiple", "lot multiple", "rounding value")
    return (
        _number("min_quantity", f"{what} is 0, or at least this many units", *least, default=0),
        _number("multiple", f"{what} is a multiple of this many units. Blank or 0 is any", *steps),
    )


def _quantity(meaning: str, *headings: str) -> Column:
    return _number("quantity", meaning, "qty", *headings, required=True)


_DECLARED = (
    Table(
        "demand",
        "What customers want. Rows with one key and priority add up.",
        (
            PERIOD,
            SITE,
            PRODUCT,
            _accruing(_quantity("Units wanted", "units", "demand", "forecast")),
            Column(
                "priority",
                "whole",
                "In a shortage, 1 comes first and a blank last",
                minimum=1,
                headings=("prio", "order priority", "demand priority", "delivery priority"),
            ),
            _number(
                "deviation",
                "The standard deviation of `quantity`, for `hedge`",
                *("standard deviation", "std dev", "stdev", "sigma"),
            ),
        ),
        key=("period", "site", "product"),
        adds_up=True,
    ),
    Table(
        "history",
        "What was really wanted. From a series' first row on, no row is 0. Rows with one key add up.",
        (
            replace(PERIOD, last_resort=(*PERIOD.last_resort, "sales date", "order date", "invoice date")),
            SITE,
            PRODUCT,
            # Beside a quantity, "Sales" is money.
            replace(_accruing(_quantity("Units wanted", "units", "demand", *_SOLD)), last_resort=("sales",)),
        ),
        key=("period", "site", "product"),
        adds_up=True,
        # "Sales" alone may as well be open orders or a budget.
        also=(
            *("sales history", "demand history", "order history", "actuals", "actual sales", "actual demand"),
            *("past sales", "past demand", "historical sales", "historical demand"),
        ),
    ),
    Table(
        "forecasts",
        "What was expected in the past. rollplan keeps each night's demand, so this is needed only to begin with.",
        (
            Column(
                "made",
                "period",
                "The period at whose start it was expected",
                required=True,
                headings=("made on", "snapshot", "snapshot date", "created", "created on", "as of", "as of date"),
                last_resort=("forecast date", "cutoff", "forecast origin"),
            ),
            replace(PERIOD, last_resort=(*PERIOD.last_resort, "target period", "target date", "forecast period")),
            SITE,
            PRODUCT,
            _accruing(_quantity("Units expected", "units", "forecast")),
        ),
        key=("made", "period", "site", "product"),
        adds_up=True,
        also=("past forecasts", "forecast history", "forecast archive", "forecast snapshots"),
    ),
    Table(
        "supply",
        "Goods that arrive whatever the plan.",
        (
            PERIOD,
            SITE,
            PRODUCT,
            _accruing(_quantity("Units that arrive", "units", "supply")),
            _money("unit_cost", "Price per unit", "cost per unit", "unit price", default=0),
            _money("order_cost", "Paid once per row with a quantity above 0", default=0),
        ),
        key=("period", "site", "product"),
        adds_up=True,
    ),
    Table(
        "lanes",
        "Where goods may travel. A lane is an origin, a destination and a mode. "
        "The columns from `capacity` on are shared by all products, so they go on rows with no product.",
        (
            ORIGIN,
            DESTINATION,
            MODE,
            _or_all(PRODUCT),
            _or_all(PERIOD),
            _money(
                "unit_cost",
                "Freight per unit. A product with none cannot use the lane",
                "cost per unit",
                "freight per unit",
                "unit freight",
            ),
            _lead_time("Periods from departure to arrival", "transit time", "transit"),
            *_lots("A product's shipment"),
            _accruing(_number("capacity", "Most space units per period")),
            _number("min_load", "Fewest space units in a period in which the lane is used", default=0),
            _money("fixed_cost", "Paid in each period in which the lane is used", default=0),
            _money("container_cost", "Paid per container, full or not", default=0),
            _positive("container_size", "Space units per container"),
        ),
        key=("origin", "destination", "mode", "product", "period"),
    ),
    Table(
        "costs",
        "What stock and shortage cost, per unit, at the close of a period.",
        (
            _or_all(SITE),
            _or_all(PRODUCT),
            _or_all(PERIOD),
            _charge("holding_cost", "Per unit in stock", "holding cost per unit", default=0),
            _charge("shortage_cost", "Per unit of backlog, or per unit lost", "shortage cost per unit", default=0),
            Column(
                "service_level",
                "number",
                "With `hedge`: the fill rate to reach, such as 0.98 or 98%",
                minimum=0,
                maximum=1,
                headings=("target service level", "target fill rate", "service level %", "service level target"),
            ),
        ),
        key=("site", "product", "period"),
    ),
    Table(
        "sites",
        "Storage, shared by all products.",
        (
            SITE,
            _or_all(PERIOD),
            _number("capacity", "Space units at the close of a period. Blank is no limit", "storage capacity"),
            _charge("overflow_cost", "Rent per space unit above the capacity. Blank means that none can be rented"),
            Column("latitude", "number", "Degrees north, for the map", minimum=-90, maximum=90, headings=("lat",)),
            Column(
                "longitude", "number", "Degrees east, for the map", minimum=-180, maximum=180, headings=("lon", "lng")
            ),
        ),
        key=("site", "period"),
    ),
    Table(
        "products",
        "How much room each product takes.",
        (PRODUCT, _positive("space", "Space units per unit, in storage and on lanes", "space per unit", default=1)),
        key=("product",),
    ),
    Table(
        "stock",
        "What is there before the first planned period.",
        (
            SITE,
            PRODUCT,
            _quantity("Units on hand", "units", "stock", "on hand", "qty on hand", "opening stock"),
            _number("backlog", "Units owed to customers", "backorders", default=0),
        ),
        key=("site", "product"),
    ),
    Table(
        "production",
        "What may be made or bought. A process exists only in the periods that its rows cover.",
        (
            SITE,
            NAMED_PROCESS,
            _or_all(PERIOD),
            replace(PRODUCT, required=False, meaning="What one unit of the process gives, unless it has `yields`"),
            _money("setup_cost", "Paid in each period in which the process runs", default=0),
            _money("unit_cost", "Per unit of the process", "cost per unit", default=0),
            _accruing(_number("capacity", "Most units per period")),
            replace(RESOURCE, required=False),
            USAGE,
            SETUP_USAGE,
            _lead_time(
                "Periods from a run's start to its output",
                *(f"{kind} lead time" for kind in ("supplier", "purchase", "production", "manufacturing")),
            ),
            *_lots("A run"),
        ),
        key=("site", "process", "period"),
    ),
    Table(
        "components",
        "The bill of materials: what one unit of a process consumes at its site, when it starts. "
        "Rows with one key add up.",
        (
            replace(PROCESS, headings=tuple(f"parent{word}" for word in _PART), last_resort=("assembly",)),
            replace(
                PRODUCT,
                foremost=(
                    *(f"component{word}" for word in _PART),
                    *("child", "child item", "child part", "ingredient", "member item", "BoM lines/component"),
                ),
                headings=(),
                last_resort=PRODUCT.headings,
            ),
            replace(
                _quantity("Units of the product per unit of the process"),
                foremost=(
                    *("qty per", "quantity per", "qty per parent", "component quantity", "component qty"),
                    *("member quantity", "BoM lines/quantity"),
                ),
                last_resort=("qty per unit", "quantity per unit", "qty per assembly", "quantity per assembly"),
            ),
        ),
        key=("process", "product"),
        also=("bom", "boms", "bill of materials", "bills of materials", "bill of material"),
    ),
    Table(
        "process_resources",
        "More resources that a process needs, beside the one in `production`. Rows with one key add up.",
        (replace(PROCESS, last_resort=("product", *PRODUCT.headings)), WORK_CENTRE, _or_all(SITE), USAGE, SETUP_USAGE),
        key=("process", "resource", "site"),
    ),
    Table(
        "yields",
        "Co-products: what one unit of a process gives.",
        (PROCESS, PRODUCT, _quantity("Units of the product per unit of the process")),
        key=("process", "product"),
    ),
    Table(
        "resources",
        "Capacity that processes share.",
        (
            WORK_CENTRE,
            _or_all(PERIOD),
            _accruing(_number("capacity", "Units of the resource per period", required=True)),
            _money("overtime_cost", "Per unit above the capacity. Blank means no overtime", "overtime cost per hour"),
        ),
        key=("resource", "period"),
    ),
    Table(
        "safety_stock",
        "Stock that should be there at the close of each period.",
        (
            SITE,
            PRODUCT,
            _or_all(PERIOD),
            _quantity("Units to keep", "safety stock"),
            _charge("penalty", "Per unit below `quantity`, each period", required=True),
        ),
        key=("site", "product", "period"),
    ),
    Table(
        "firm_shipments",
        "The plan ships at least this. Rows before the first planned period are on the road and already paid.",
        (
            replace(PERIOD, meaning="The period of departure", last_resort=("departure date", "ship date")),
            ORIGIN,
            DESTINATION,
            MODE,
            PRODUCT,
            _accruing(_quantity("Units")),
        ),
        key=("period", "origin", "destination", "mode", "product"),
        adds_up=True,
    ),
    Table(
        "firm_production",
        "The plan starts at least this. Rows before the first planned period are under way: paid, and with their "
        "components taken.",
        (
            replace(
                PERIOD,
                meaning="The period of the start",
                foremost=("start date", "planned start", "planned start date", "basic start date"),
                last_resort=("start", "order date", "release date"),
            ),
            SITE,
            NAMED_PROCESS,
            replace(
                _accruing(_quantity("Units of the process", "order quantity", "order qty")),
                foremost=("open quantity", "open qty"),
            ),
        ),
        key=("period", "site", "process"),
        adds_up=True,
    ),
    Table(
        "lane_discounts",
        "Volume discounts on freight. Tiers add up.",
        (ORIGIN, DESTINATION, MODE, ABOVE, _money("discount", "Off each space unit above it", required=True)),
        key=("origin", "destination", "mode", "above"),
    ),
    Table(
        "production_discounts",
        "Volume discounts on production. Tiers add up.",
        (SITE, PROCESS, ABOVE, _money("discount", "Off each unit above it", required=True)),
        key=("site", "process", "above"),
    ),
    Table(
        "families",
        "Joint replenishment. Planned whenever present; needs `family_items` and no other table.",
        (
            FAMILY,
            _money("order_cost", "Paid once per cycle", required=True),
            _positive("carrying_rate", "Holding cost per unit of value and of time", required=True),
            _money("unit_freight", "Freight per unit", default=0),
            _positive("vehicle_capacity", "Units per trip"),
            _money("trip_cost", "Per trip", default=0),
            _money("vehicle_cost", "Per vehicle and cycle", default=0),
            _positive("trip_hours", "The length of a round trip"),
            _positive("day_hours", "The hours that a vehicle works"),
        ),
        key=("family",),
    ),
    Table(
        "family_items",
        "The products of each family.",
        (
            FAMILY,
            PRODUCT,
            _positive("demand_rate", "Units per unit of time", required=True),
            replace(_positive("unit_cost", "The value of a unit", required=True), money=True),
            _money("order_cost", "Paid whenever the product is in an order", required=True),
        ),
        key=("family", "product"),
    ),
)

INPUT_TABLES: dict[str, Table] = {table.name: table for table in _DECLARED}
FIRM = ("firm_shipments", "firm_production")
"""Their rows before the start are under way, and no history."""
PAST = ("history", "forecasts")
"""They lie before the calendar, and name no site or product into being."""
HEDGING = {"demand": "deviation", "costs": "service_level"}
"""Columns that only `hedge` uses, by their table."""

VALID_FROM = Column(
    "valid_from",
    "period",
    "In place of a `period` whose blank means all: the row holds from then on",
    headings=("effective from", "effective date", "from date"),
)
VALID_TO = Column(
    "valid_to",
    "period",
    "The last day or period on which the row holds",
    headings=("valid until", "effective to", "to date"),
)
UNIT = Column(
    "unit",
    "text",
    "Beside a product's quantity, or in `products`: what the product is counted in",
    headings=("UoM", "unit of measure", "base unit", "base unit of measure", "BUn"),
    last_resort=("component unit", "component UoM"),
)
CURRENCY = Column("currency", "text", "Beside money: its currency", headings=("Crcy", "currency code"))
PRICE_UNIT = Column("price_unit", "text", "Beside `unit_cost`: how many units it is for, such as 100")
LEAD_TIME_UNIT = Column(
    "lead_time_unit", "text", "Beside `lead_time`: days, weeks or months", headings=("lead time UoM", "time unit")
)
BASE_QUANTITY = _positive(
    "base_quantity", "In `components`: how many units of the process `quantity` is for, such as 100", "base qty"
)
ORDERED = replace(
    PRODUCT, required=False, meaning="In `firm_production`, in place of `process`: the site's one process that makes it"
)
QUALIFIERS = (VALID_FROM, VALID_TO, UNIT, CURRENCY, PRICE_UNIT, LEAD_TIME_UNIT, BASE_QUANTITY, ORDERED)
"""Columns that say how to read the others. They are used up in reading."""


def _qualified(table: Table) -> Table:
    dated = "period" in table.names and table["period"].blank_means_all
    ordered = table.name == "firm_production"
    counted = ("product" in table.names or ordered) and ("quantity" in table.names or table.name == "products")
    paid = any(column.money for column in table.columns)
    applies = dated, dated, counted, paid, "unit_cost" in table.names, "lead_time" in table.names
    qualifiers = compress(QUALIFIERS, (*applies, table.name == "components", ordered))
    return replace(table, columns=(*table.columns, *qualifiers))


AS_READ: dict[str, Table] = {name: _qualified(table) for name, table in INPUT_TABLES.items()}
"""Each table with the qualifiers that its file may have."""
