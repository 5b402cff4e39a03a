"""`make bench`: rollplan beside its baselines, in one run. Prints Markdown tables."""

from __future__ import annotations

import argparse
import math
import statistics
import tempfile
from pathlib import Path

import polars as pl

from benchmarks import hard, steady
from benchmarks.assortments import RETAIL_SIZES, port_depots_and_stores, rare_orders
from benchmarks.factories import factory
from benchmarks.networks import HABITS, SIZES, depots_and_markets, full_lanes
from benchmarks.retail_habits import RETAIL_HABITS
from benchmarks.trial import measure

PARTS = ("sizes", "lookahead", "around", "hard", "habits", "limits", "retail", "chain", "rare", "factory", "steady")
COMPARISON = "Network", "rollplan, s", "Proven gap", "Peak MB", "Baseline", "Baseline, s", "Its peak MB", "Ratio"
FACTORIES = {
    "2,000 items": ({"items": 2000}, 600),
    "200 items": ({"items": 200}, 600),
    "2,000 items with setups": ({"items": 2000, "setups": True}, 600),
    "200 items with 70% of the stock": ({"items": 200, "stock": 0.7}, 60),
}
"""Each with its time limit."""


class Bench:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options, self.folder = options, folder

    def network(self, size: str, seed: int = 0, periods: int = 1, habit: str = "") -> Path:
        folder = self.folder / f"{size}-{periods}-{seed}{habit}"
        return folder if folder.exists() else depots_and_markets(folder, SIZES[size], periods, seed, habit)

    def instance(self, name: str) -> Path:
        folder = self.folder / f"{name}-seed-{self.options.seed}"
        return folder if folder.exists() else hard.INSTANCES[name](folder, seed=self.options.seed)

    def sizes(self) -> None:
        _head(*COMPARISON)
        ratios = [_compare(f"S, seed {seed}", self.network("S", seed), "plain_pyomo", 45)[1] for seed in range(5)]
        _row("S, median", *[""] * 6, f"{statistics.median(ratios):.0f}×")
        _compare("M", self.network("M"), "plain_relaxation", 60)
        large, _ = _compare("L", self.network("L"), "plain_relaxation", 90)
        if self.options.xl:
            ours = measure("rollplan", self.network("XL"))
            _row("XL", *_figures(ours), "rollplan on L", f"{large:.2f}", "", f"{ours['seconds'] / large:.1f}× as long")

    def steady(self) -> None:
        _head(
            "Network", "`window`", "Demand moves", "`steady`", "Units changed", "Worst night", "Mean cost", "s a night"
        )
        for cells in steady.rows(self.folder):
            _row(*cells)

    def lookahead(self) -> None:
        _head(*COMPARISON)
        project = self.options.lookahead
        if project is None:  # the generator's last period has demand alone, which the plain model cannot meet
            project = self.network("S", periods=12)
            demand = project / "demand.parquet"
            pl.read_parquet(demand).filter(pl.col("period") <= 12).write_parquet(demand)
        name = self.options.lookahead.name if self.options.lookahead else "S, 12 periods"
        _compare(f"{name}, in one solve", project, "plain_lookahead_relaxation", 60, policy="lookahead")

    def around(self) -> None:
        ours = measure("rollplan", self.network("L", periods=12))
        stages, solves, total = ours["stages"], ours["seconds"], ours["total"]
        stages |= {"solve": solves, "the rest": total - solves - sum(stages.values()) + stages["solve"]}
        _head("L, 12 periods", "Seconds", "Share of the run")
        for stage, seconds in stages.items():
            _row(stage, f"{seconds:.2f}", f"{seconds / total:.0%}")
        around = f"Around the solves: {(total - solves) / solves:.0%} of their time."
        print(f"\n{around} Largest gap {ours['gap']:.4%}. Peak {ours['memory']:,.0f} MB.")

    def hard(self) -> None:
        options = self.options
        if options.projects:
            found = hard.projects_in(options.projects)
            self._beside_solvers({name: found[name] for name in options.families or found})
        else:
            self._beside_solvers({name: self.instance(name) for name in options.families or hard.INSTANCES})

    def trucks(self) -> None:
        self._beside_solvers({"trucks": self.instance("trucks")})

    def _beside_solvers(self, projects: dict[str, Path]) -> None:
        _head(*hard.head(self.options.solvers, self.options.seconds))
        for cells in hard.rows(projects, self.options.solvers, self.options.seconds):
            _row(*cells)

    def habits(self) -> None:
        _head("M, with", "rollplan, s", "Proven gap", "Peak MB")
        for habit in HABITS:
            _row(habit, *_figures(measure("rollplan", self.network("M", habit=habit), time_limit=20)))

    def limits(self) -> None:
        _head("Full lanes, 60 s", "rollplan, s", "Proven gap", "Peak MB")
        for name, line in {"All demand met": 1.0, "Lines at 55%": 0.55}.items():
            _row(name, *_figures(measure("rollplan", full_lanes(self.folder / f"lanes-{line}", line), time_limit=60)))

    def retail(self) -> None:
        _head(*COMPARISON[:4], "Whole run, s", "Cost", "Plain relaxation, s", "Its peak MB", "Its cost", "Ratio")
        for size in RETAIL_SIZES if self.options.national else ("corner", "chain"):
            project = self.folder / size
            if not project.exists():
                port_depots_and_stores(project, RETAIL_SIZES[size])
            settings = {"gap": 0.005, "time_limit": 1800} if size == "national" else {"gap": 0.001}
            ours = measure("rollplan", project, **settings)
            beside = ["not run", "", "", ""] if size == "national" else _beside_relaxation(project, ours)
            _row(size, *_figures(ours), f"{ours['wall']:.1f}", _cost(ours), *beside)

    def chain(self) -> None:
        _head("Chain, 60 s, with", "rollplan, s", "Proven gap", "Peak MB", "Shortage", "Its bound")
        for habit in RETAIL_HABITS:
            project = self.folder / f"chain-{habit.__name__}"
            if not project.exists():
                habit(port_depots_and_stores(project, RETAIL_SIZES["chain"]))
            ours = measure("rollplan", project, gap=0.001, time_limit=60)
            shortage = (f"{ours.get(name, math.nan):,.0f}" for name in ("shortage", "shortage_bound"))
            _row(habit.__name__.replace("_", " "), *_figures(ours), *shortage)

    def rare(self) -> None:
        project = self.folder / "rare"
        ours = measure("rollplan", project if project.exists() else rare_orders(project))
        _head("Rare orders, window 7", "rollplan, s", "Proven gap", "Peak MB", "Whole run, s")
        _row("2,000 sites, 5,000 products, 365 days, 5,000 rows", *_figures(ours), f"{ours['wall']:.1f}")

    def factory(self) -> None:
        _head("Factory", *COMPARISON[1:4], "Whole run, s", "Cost", "Shortage", "Its bound")
        for name, (shape, seconds) in FACTORIES.items():
            project = self.folder / f"factory {name}"
            ours = measure(
                "rollplan", project if project.exists() else factory(project, **shape), gap=0.01, time_limit=seconds
            )
            shortage = (f"{ours.get(name, math.nan):,.0f}" for name in ("shortage", "shortage_bound"))
            _row(name, *_figures(ours), f"{ours['wall']:.1f}", _cost(ours), *shortage)


def _beside_relaxation(project: Path, ours: dict) -> list[str]:
    theirs = measure("plain_retail_relaxation", project, time_limit=600)
    # Whole units cannot cost less than fractions. The interior-point method stops within a millionth or so.
    if theirs["finished"] and ours["objective"] < theirs["objective"] * (1 - 1e-5):
        raise AssertionError(f"{project.name}: rollplan gives {ours['objective']}, under {theirs['objective']}")
    over, cost = ("", _cost(theirs)) if theirs["finished"] else ("over ", "")
    ratio = f"{over}{theirs['seconds'] / ours['seconds']:.1f}×" if ours["finished"] else ""
    return [f"{over}{theirs['seconds']:.1f}", f"{theirs['memory']:,.0f}", cost, ratio]


def _cost(found: dict) -> str:
    return f"{found['objective']:,.0f}" if found["objective"] < math.inf else "no plan"


def _compare(name: str, project: Path, baseline: str, limit: float, **settings: object) -> tuple[float, float]:
    """rollplan's time, and the ratio. That is a least value if the baseline was stopped at its limit."""
    ours = measure("rollplan", project, **settings)
    theirs = measure(baseline, project, time_limit=limit, **settings)
    if theirs["finished"] and not math.isclose(ours["objective"], theirs["objective"], rel_tol=1.1e-4):
        raise AssertionError(f"{name}: rollplan gives {ours['objective']}, and the baseline {theirs['objective']}")
    ratio, over = theirs["seconds"] / ours["seconds"], "" if theirs["finished"] else "over "
    label = "Plain Pyomo" if baseline == "plain_pyomo" else "Plain relaxation"
    _row(
        name,
        *_figures(ours),
        label,
        f"{over}{theirs['seconds']:.1f}",
        f"{theirs['memory']:,.0f}",
        f"{over}{ratio:.1f}×",
    )
    return ours["seconds"], ratio


def _figures(found: dict) -> tuple[str, str, str]:
    gap = f"{found['gap']:.4%}" if found["gap"] < math.inf else "none"
    return f"{found['seconds']:.2f}", gap, f"{found['memory']:,.0f}"


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def _head(*cells: str) -> None:
    print()
    _row(*cells)
    _row("---", *["--:"] * (len(cells) - 1))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default. trucks is that row of hard"
    )
    parser.add_argument("--xl", action="store_true", help="add size XL")
    parser.add_argument("--national", action="store_true", help="add the national size to the part retail")
    parser.add_argument("--lookahead", type=Path, help="a project of flows and stock, to plan in one solve")
    parser.add_argument("--networks", type=Path, help="keep the networks here; one that is there already is used")
    group = parser.add_argument_group("the part hard")
    group.add_argument("--projects", type=Path, help="plan every project at or below this folder, in place of ours")
    group.add_argument("--families", nargs="+", help=f"any of {', '.join(hard.INSTANCES)}; or names in --projects")
    group.add_argument("--solvers", nargs="+", choices=hard.SOLVERS, default=list(hard.SOLVERS))
    group.add_argument("--seconds", type=float, default=60, help="each solver's limit, in place of `time_limit`")
    group.add_argument("--seed", type=int, default=0, help="of our instances")
    options = parser.parse_args()
    if unknown := set(options.parts) - {*PARTS, "trucks"}:
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    known = hard.projects_in(options.projects) if options.projects else hard.INSTANCES
    if not known:
        parser.error(f"there is no rollplan.toml at or below {options.projects}")
    if unknown := set(options.families or ()) - set(known):
        parser.error(f"there is no {', '.join(sorted(unknown))}. --families takes any of {', '.join(known)}")
    if not 0 < options.seconds < math.inf or options.seed < 0:
        parser.error("--seconds must be above 0, and --seed at least 0")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options, options.networks or Path(scratch))
        for part in options.parts or (["hard"] if options.projects or options.families else PARTS):
            getattr(bench, part)()


if __name__ == "__main__":
    main()
