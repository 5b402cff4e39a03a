"""The four kinds of limit, and how much of each a plan uses. Arrays are [period, limit]."""

from __future__ import annotations

from dataclasses import dataclass

from rollplan.models.arrays import Floats, summed
from rollplan.models.problem import Problem

KINDS = ("storage", "lane", "process", "resource")


@dataclass(frozen=True)
class Worth:
    """Arrays [period, limit]. NaN where the figure is not known."""

    shortage_avoided: Floats
    cost_saved: Floats


def names(problem: Problem, kind: str) -> list[str]:
    if kind == "lane":
        return [problem.lane_name(lane) for lane in range(len(problem.lanes))]
    if kind == "process":
        return [problem.process_name(process) for process in range(len(problem.processes))]
    return list(problem.sites if kind == "storage" else problem.resources)


def capacities(problem: Problem, periods: range) -> dict[str, Floats]:
    rates = problem.storage, problem.lanes.capacity, problem.processes.capacity, problem.resource_capacity
    return {kind: rate.over(periods) for kind, rate in zip(KINDS, rates, strict=True)}


def usage(problem: Problem, periods: range, stored: Floats, loads: Floats, made: Floats) -> dict[str, Floats]:
    """From the space stored at each site, the load on each lane, and the units of each process."""
    return dict(zip(KINDS, (stored, loads, made, drawn(problem, periods, made)), strict=True))


def drawn(problem: Problem, periods: range, made: Floats) -> Floats:
    """[period, resource]: what the runs and their setups use."""
    return summed(drawn_by_each(problem, periods, made), problem.processes.draws.resource, len(problem.resources))


def drawn_by_each(problem: Problem, periods: range, made: Floats) -> Floats:
    """[period, draw]"""
    draws = problem.processes.draws
    units = made[:, draws.process]
    used: Floats = units * draws.usage.over(periods) + (units > 0) * draws.setup_usage.over(periods)
    return used
