"""How more of a product can be made or bought: on time, or at once if the process had no lead time."""

from __future__ import annotations

import numpy as np

from rollplan.models.activities import lots_of
from rollplan.models.arrays import Floats, Ints, runs, summed
from rollplan.models.reasons.course import STEP, coded, haste, in_steps, lacks, next_lot, weight_of
from rollplan.models.reasons.slack import Slack


class Runs:
    """A run is more of one process in one period, for one of its outputs. `need` and `tidy` are as in `Moves`.

    Runs are sorted by `head`, the node that they give to.
    """

    def __init__(self, slack: Slack, need: Floats, tidy: bool) -> None:
        self._slack, processes, periods = slack, slack.problem.processes, slack.periods
        outputs = slack.network.yields.tocoo()
        self._process, buffer, self._share = (a[outputs.data > 0] for a in (outputs.row, outputs.col, outputs.data))
        self._process, buffer = self._process.astype(np.int64), buffer.astype(np.int64)
        sizes = processes.min_quantity.over(periods), processes.multiple.over(periods)
        self._lots = lots_of(*sizes, slack.problem.rules.whole_units)
        lead_time = processes.lead_time.of(periods, self._process).astype(np.int64)
        ends = slack.steps + lead_time
        hindered = self._find_limits(need[buffer] / self._share, ends, buffer, tidy)

        on_time, hurried = np.nonzero(ends < len(periods)), np.nonzero(lead_time)
        step, output = (np.r_[one, other] for one, other in zip(on_time, hurried, strict=True))
        is_hurried = np.arange(len(step)) >= len(on_time[0])
        head = slack.node[np.where(is_hurried, step, ends[step, output]), buffer[output]]
        order = np.argsort(head, kind="stable")
        self.head, self.step, self._output, is_hurried = head[order], step[order], output[order], is_hurried[order]
        self._too_slow = coded("process_lead_time", is_hurried, self._process[self._output])
        hurry = weight_of(self._too_slow) + is_hurried * haste(lead_time[self.step, self._output])
        self._weight: Floats = STEP + hindered[self.step, self._output] + hurry

    def weights(self, distance: Floats) -> Floats:
        """[run], from the weight of the way to each node.

        A run needs all its components, so it is as heavy as the worst. The others add less than their own weight:
        they often share a cause.
        """
        components = self._slack.network.components
        if not components.nnz:
            return self._weight
        ways, takes_any = distance[self._slack.node[:, components.indices]], np.diff(components.indptr) > 0
        worst, total = (how.reduceat(ways, components.indptr[:-1][takes_any], axis=1) for how in (np.maximum, np.add))
        parts = np.zeros((len(ways), len(takes_any)))
        parts[:, takes_any] = worst + np.log1p(np.maximum(0, total - worst))
        weights: Floats = self._weight + parts[self.step, self._process[self._output]]
        return weights

    def takes(self, chosen: Ints, wanted: Floats) -> tuple[Ints, Ints, Floats]:
        """For each component of these runs: the run's place among them, the node, and the amount."""
        components, step, output = self._slack.network.components, self.step[chosen], self._output[chosen]
        process = self._process[output]
        units = next_lot(self._lots, self._slack.course.made, wanted / self._share[output], (step, process))
        run, entry = _entries(components.indptr, process)
        return run, self._slack.node[step[run], components.indices[entry]], units[run] * components.data[entry]

    def limits(self, chosen: Ints) -> tuple[Ints, Ints]:
        """For each limit on these runs: the run's place among them, and the code."""
        run, entry = _entries(self._first_limit, self._output[chosen])
        codes = np.r_[self._too_slow[chosen], self._limits[self.step[chosen][run], entry]]
        return np.r_[np.arange(len(chosen)), run][codes >= 0], codes[codes >= 0]

    def _find_limits(self, wanted: Floats, ends: Ints, buffer: Ints, tidy: bool) -> Floats:
        """[period, output]: their weight. Each output has a column of `_limits` for each resource, and one more."""
        slack, process, made, periods = self._slack, self._process, self._slack.course.made, self._slack.periods
        draws, outputs = slack.problem.processes.draws, np.arange(len(process))
        wanted = in_steps(wanted, self._lots.whole_units)
        lot = next_lot(self._lots, made, wanted, (slack.steps, process))

        output, draw = _entries(np.searchsorted(draws.process, np.arange(made.shape[1] + 1)), process)
        resource, usage = draws.resource[draw], draws.usage.of(periods, draw)
        room = slack.room["resource"][:, resource]
        setup = draws.setup_usage.of(periods, draw) * (made[:, process[output]] == 0)
        no_setup = coded("setup", lacks(room, setup) | lacks(room - setup, usage * wanted[output]), resource)
        used_up = np.where(lacks(room, usage * wanted[output]), coded("resource", True, resource), no_setup)

        tight = (used_up < 0) & lacks(room - setup, usage * lot[:, output])
        room = slack.room["process"][:, process]
        misfits = lacks(room, lot) | (summed(tight.astype(np.float64), output, len(process)) > 0)
        misfits |= tidy and slack.cannot_keep((lot - wanted) * self._share, ends, buffer)
        own = np.where(lacks(room, wanted), coded("process", True, process), coded("process_lot", misfits, process))

        owner = np.r_[output, outputs]
        order = np.argsort(owner, kind="stable")
        self._limits: Ints = np.c_[used_up, own][:, order]
        self._first_limit = np.searchsorted(owner[order], np.arange(len(process) + 1))
        return summed(weight_of(self._limits), owner[order], len(process))


def _entries(first: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """For each entry of these rows of a compressed matrix: its row's place among them, and its own number."""
    count = first[rows + 1] - first[rows]
    return np.repeat(np.arange(len(rows)), count), runs(first[rows], count)
