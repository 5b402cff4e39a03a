"""How much of a noisy estimate to believe: adaptive shrinkage, a form of empirical Bayes."""

from __future__ import annotations

import numpy as np

from rollplan.data.forecasting.past import Floats

_VARIANCES = np.array([0, *4.0 ** np.arange(-9, 2)])
"""Those that a true effect may have. Effects are shares of the level."""
_PRIOR = np.array([2, *[1 / (len(_VARIANCES) - 1)] * (len(_VARIANCES) - 1)])
"""As if three more groups had been seen, and two had no effect."""
_ROUNDS = 8


def shrunk(estimates: Floats, noise: Floats) -> Floats:
    """The expected true effects, [effect, group]. `noise` is the variance of each estimate's error.

    A group's effects have one variance. How common each variance is, is learnt from all the groups. So a weak effect
    counts if many groups show one, and a strong one counts by itself.
    """
    total = _VARIANCES[:, None, None] + noise + 1e-12
    squares = estimates**2 if len(noise) > 1 else (estimates**2).mean(axis=0)
    misfit = (np.log(total) + squares / total).mean(axis=1) * len(estimates) / 2
    likelihood = np.exp(np.maximum(misfit.min(axis=0) - misfit, -200))
    common = _PRIOR
    for _ in range(_ROUNDS):
        common = _PRIOR + common * (likelihood @ (1 / (common @ likelihood)))
    belief = likelihood * common[:, None] / (common @ likelihood)
    return np.asarray(estimates * (belief[:, None] * _VARIANCES[:, None, None] / total).sum(axis=0))
