"""Changes to a network of `port_depots_and_stores`, most of which make it more than a flow for each product."""

from __future__ import annotations

from pathlib import Path

import polars as pl


def narrow_lanes(folder: Path) -> None:
    _change(folder, "lanes", capacity=pl.col("capacity") * 0.6)


def trucks(folder: Path) -> None:
    _change(folder, "lanes", fixed_cost=pl.lit(50.0))


def setups(folder: Path) -> None:
    _change(folder, "production", setup_cost=pl.lit(20.0))


def minimum_loads(folder: Path) -> None:
    _change(folder, "lanes", min_load=pl.col("capacity") // 3)


def packs_and_co_products(folder: Path) -> None:
    """Ten products come in sixes, and one process gives two products."""
    names = pl.read_parquet(folder / "production.parquet")["process"]
    yields = [(name, name, 6.0) for name in names[:10]] + [(names[10], names[10], 0.6), (names[10], names[11], 1.4)]
    pl.DataFrame(yields, ["process", "product", "quantity"], orient="row").write_parquet(folder / "yields.parquet")
    _change(folder, "production", product=pl.when(pl.int_range(pl.len()) > 10).then("product"))


def lost_sales_of_a_forecast(folder: Path) -> None:
    """Demand is fractional, and one shelf in twenty opens empty."""
    _change(folder, "demand", quantity=pl.col("quantity") * 0.93)
    _change(folder, "stock", quantity=pl.col("quantity") * (pl.int_range(pl.len()) % 20 > 0))
    with (folder / "rollplan.toml").open("a") as settings:
        settings.write('on_shortage = "lost"\n')


def slow_movers(folder: Path) -> None:
    """As `lost_sales_of_a_forecast`, at about 0.7 units a week. A lost sale costs as much as 80 weeks of holding."""
    lost_sales_of_a_forecast(folder)
    _change(folder, "demand", quantity=(pl.col("quantity") * 0.123).round(3))
    _change(folder, "stock", quantity=(pl.col("quantity") * 0.123).round())
    _change(folder, "lanes", capacity=(pl.col("capacity") * 0.15).ceil())
    _change(folder, "sites", capacity=(pl.col("capacity") * 0.3).ceil())
    _change(folder, "costs", shortage_cost=pl.col("holding_cost") * 80)


RETAIL_HABITS = (
    *(narrow_lanes, trucks, setups, minimum_loads, packs_and_co_products),
    *(lost_sales_of_a_forecast, slow_movers),
)


def _change(folder: Path, table: str, **columns: pl.Expr) -> None:
    path = folder / f"{table}.parquet"
    pl.read_parquet(path).with_columns(**columns).write_parquet(path)
