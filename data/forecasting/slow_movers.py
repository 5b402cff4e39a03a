"""statsforecast's methods for intermittent demand."""

from __future__ import annotations

from importlib.util import find_spec

import numpy as np

from rollplan.data.forecasting.past import Floats, Positions
from rollplan.data.tables.findings import InputError

NAMES = ("TSB", "SBA")


def require_statsforecast() -> None:
    """Also where no series needs it yet, lest the first one that does cost a night its plan."""
    if find_spec("statsforecast") is None:
        raise InputError(
            'forecast = "auto" needs statsforecast, which is not installed. Install rollplan with its extra '
            '[forecast], or run: pip install "statsforecast>=2.1"'
        )


class SlowMovers:
    """Fits a series once for all origins. Each method's fitted value of a period rests on earlier periods alone."""

    def __init__(self, actual: Floats) -> None:
        self._actual = actual
        self._rates = np.zeros((len(NAMES), len(actual) + 1, actual.shape[1]))
        self._fitted = np.zeros(actual.shape[1], dtype=bool)

    def rates(self, series: Positions, origins: Positions) -> Floats:
        """[method, origin, series]: the units a period that each method expected there."""
        if len(new := series[~self._fitted[series]]):
            self._fit(new)
        return self._rates[:, origins[:, None], series]

    def _fit(self, series: Positions) -> None:
        # It takes seconds to import.
        from statsforecast.models import TSB, CrostonSBA

        models = TSB(alpha_d=0.1, alpha_p=0.1), CrostonSBA()
        for column in series:
            sales = self._actual[:, column]
            sales = sales[np.argmax(sales > 0) :].copy()
            for rates, model in zip(self._rates, models, strict=True):
                fit = model.forecast(sales, h=1, fitted=True)
                rates[-len(sales) :, column] = np.append(fit["fitted"][1:], fit["mean"])
        self._fitted[series] = True
