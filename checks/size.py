"""Whether the machine has the memory for the largest solve, and what would fit if it has not."""

from __future__ import annotations

import sys
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from rollplan.data.tables.findings import Finding
from rollplan.models.plan import State
from rollplan.models.policies import policy_named
from rollplan.models.problem import Problem, Rules
from rollplan.models.size import Size, size_of

SIZE = "size"
"""The name of the check."""


def check_size(problem: Problem, opening: State, memory: float) -> list[Finding]:
    """`memory` is in bytes."""
    if not problem.committed:
        return []
    size = size_of(problem, opening)
    detail = (
        f"The largest solve has about {_roughly(size.variables)} variables: {size.periods:,} period(s) of "
        f"{_roughly(size.buffers)} products at sites, {_roughly(size.routes)} on lanes and {size.processes:,} "
        f"process(es). It needs about {_gigabytes(size.memory)} of memory, and this machine allows "
        f"{_gigabytes(memory)}."
    )
    if size.memory <= memory:
        return [Finding(SIZE, "settings", detail, passed=True)]
    remedies = ", or ".join([*_what_fits(problem, opening, size, memory), "give the run more memory"])
    return [Finding(SIZE, "settings", f"{detail} {remedies[0].upper()}{remedies[1:]}.")]


def machine_memory(root: Path = Path("/")) -> float:
    """Bytes: the least that the hardware, a container or a service, and `ulimit -v` allow."""
    limits = [psutil.virtual_memory().total + psutil.swap_memory().total, *_control_group_limits(root)]
    if sys.platform != "win32":
        import resource

        if (most := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(most)
    return float(min(limits))


def _control_group_limits(root: Path) -> Iterator[int]:
    """Of this process's group and those above it, in either version of Linux's cgroups."""
    groups = []
    with suppress(OSError):
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    for _, controllers, path in groups:
        if controllers and "memory" not in controllers.split(","):
            continue
        group, name = Path(path.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such group inside a container, or a limit of "max"
                yield int((root / "sys/fs/cgroup" / controllers / folder / name).read_text())


def _what_fits(problem: Problem, opening: State, size: Size, memory: float) -> Iterator[str]:
    rules = problem.rules

    def needs(other: Rules) -> float:
        return size_of(replace(problem, rules=other), opening).memory

    if rules.engine == "pyomo" and (tuned := needs(replace(rules, engine="tuned"))) <= memory:
        yield f'set engine to "tuned", which needs {_gigabytes(tuned)}'
    if rules.policy == "lookahead":
        window = bisect_left(range(1, size.periods), True, key=lambda n: needs(replace(rules, window=n)) > memory)
        shorter = replace(problem, rules=replace(rules, window=window))
        if window and not policy_named(rules.policy).misfits(shorter, opening):
            yield f"set window to {window}, which needs {_gigabytes(needs(shorter.rules))}"
    if products := int(size.share_within(memory) * len(problem.products)):
        share = f"{products:,} of the {len(problem.products):,} products"
        shared = "a component, " * ("components" in problem.uses) + "a capacity or a truck"
        yield f"plan about {share} in one project, keeping together those that share {shared}"


def _roughly(count: int) -> str:
    return f"{round(count, 3 - len(str(count))):,}"


def _gigabytes(memory: float) -> str:
    return f"{memory / 1e9:,.1f} GB"
