"""Each forecast is compared with the mean that made its history."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsforecast.models import TSB, CrostonSBA

from rollplan.data.forecasting.patterns import Rhythm
from rollplan.data.forecasting.predict import METHODS, Forecaster
from rollplan.data.forecasting.slow_movers import SlowMovers

NUMBERS, MONTHS, WEEKS, DAYS = Rhythm(), Rhythm((12,), 2), Rhythm((52,), 3), Rhythm((7, 364), 7)
YEAR = np.array([60, 70, 90, 100, 110, 130, 150, 140, 110, 90, 80, 200.0])
CHRISTMAS = np.array([0] * 10 + [50, 200.0])
SERIES = np.arange(60)
SITE, PRODUCT = SERIES // 6, SERIES % 6


def steady(periods, level=100):
    return (level * np.random.default_rng(periods).normal(1, 0.06, periods)).round().tolist()


def alone(sales, rhythm, ahead):
    one = np.zeros(1, int)
    return Forecaster(np.array(sales, float)[:, None], one, one, rhythm).predict(len(sales), ahead)


@pytest.mark.parametrize(
    ("sales", "rhythm", "coming"),
    [
        pytest.param([7], NUMBERS, [7, 7], id="one point"),
        pytest.param([70, 90], NUMBERS, [80, 80], id="two points"),
        pytest.param(100 + 5 * np.arange(36), MONTHS, [280, 285, 290], id="rise"),
        pytest.param(200 - 5 * np.arange(39), MONTHS, [5, 0, 0, 0], id="fall to nothing"),
        pytest.param(np.tile(YEAR, 2), MONTHS, YEAR, id="two years"),
        pytest.param(np.tile(YEAR, 3)[:35], NUMBERS, [200, 60, 70], id="a year in numbered periods"),
        pytest.param([10, 20, 30, 80] * 4, NUMBERS, [10, 20, 30, 80], id="quarters"),
        pytest.param(np.tile(YEAR, 4) * (1 + np.arange(48) / 50), MONTHS, [117.6, 138.6], id="season on a trend"),
        pytest.param([*CHRISTMAS, *CHRISTMAS, *[0] * 9], MONTHS, [0, 50, 200, 0], id="out of season"),
        pytest.param(([100] * 6 + [0]) * 6, DAYS, [100] * 6 + [0], id="shut on Sundays"),
        pytest.param([*steady(30), 0], MONTHS, [100], id="stock-out now"),
        pytest.param([*steady(30), 15, 0], MONTHS, [100], id="collapse now"),
        pytest.param([*steady(30), 0, 0, 0, 0, 100], MONTHS, [100], id="long stock-out"),
        pytest.param([*steady(60), *[0] * 12, 100], DAYS, [100] * 7, id="stock-out of over a cycle"),
        pytest.param([*steady(20), 0, *steady(11)], MONTHS, [100], id="stock-out a year ago"),
        pytest.param([*steady(40), 1e5], MONTHS, [100], id="slip of the pen"),
        pytest.param([*steady(30), 900, *steady(11)], MONTHS, [100], id="spike a year ago"),
        pytest.param([*steady(30), *steady(4, 30)], MONTHS, [30], id="step down"),
        pytest.param([*[0] * 20, *steady(3)], MONTHS, [100, 100], id="launch after zeros"),
    ],
)
def test_a_single_series(sales, rhythm, coming):
    assert_allclose(alone(sales, rhythm, len(coming)).quantity[:, 0], coming, rtol=0.07, atol=3)


@pytest.mark.parametrize("silent", [4, 30])
def test_a_series_that_has_ended_is_forecast_as_nothing(silent):
    prediction = alone([*steady(20), *[0] * silent], MONTHS, 12)
    assert (prediction.quantity.max(), METHODS[prediction.method[0]]) == (0, "ended")


def test_a_stray_sale_out_of_season_does_not_multiply_the_season():
    assert alone([*np.tile(CHRISTMAS, 3), *[0] * 9, 6], MONTHS, 2).quantity[1, 0] == pytest.approx(200, rel=0.25)


def test_a_step_up_is_followed_once_it_has_lasted():
    assert alone([*steady(30), *steady(3, 300)], MONTHS, 1).quantity.item() == pytest.approx(300, rel=0.15)


def test_small_quantities_are_not_rounded_away():
    assert alone([0.00025] * 6, NUMBERS, 1).quantity.item() == 0.00025


def generated(kind):
    """140 weeks of 60 series: their means, and their sales."""
    draw, week = np.random.default_rng(7), np.arange(140)[:, None]
    mean = np.exp(draw.normal(3.5, 0.5, 60)) * np.ones((140, 1))
    if kind == "slow":
        return mean / 30, draw.poisson(mean / 90) * draw.integers(1, 6, mean.shape)
    if kind == "skewed":
        return mean, mean * draw.lognormal(-0.32, 0.8, mean.shape)
    if kind == "trends":
        mean *= 1 + week * draw.uniform(-0.004, 0.01, 60)
    if kind == "promotions":
        mean *= 1 + 0.4 * np.sin(2 * np.pi * (week / 52 + PRODUCT / 6))
        return mean * 1.16, draw.poisson(mean * np.where(draw.random(mean.shape) < 0.08, 3, 1))
    return mean, draw.poisson(mean * draw.gamma(25, 1 / 25, mean.shape))


@pytest.mark.parametrize("reuse", [0, 5])
@pytest.mark.parametrize(
    ("kind", "most"), [("noise", 1.03), ("skewed", 1.03), ("slow", 1.04), ("promotions", 1.04), ("trends", 1.06)]
)
def test_forecasts_are_unbiased_and_nearly_as_good_as_the_true_mean(kind, most, reuse):
    mean, sales = generated(kind)
    forecaster, origins = Forecaster(sales.astype(float), SITE, PRODUCT, WEEKS, reuse), range(116, 140, 4)
    forecast = np.vstack([forecaster.predict(origin, 4).quantity for origin in origins])
    ours, best = (np.sqrt(((sales[116:] - each) ** 2).mean(axis=0)).sum() for each in (forecast, mean[116:]))
    assert ours < most * best
    assert forecast.sum() == pytest.approx(mean[116:].sum(), rel=0.04)


def test_a_new_series_takes_its_products_season_and_does_not_lift_the_others():
    sales = np.random.default_rng(1).poisson(np.tile(YEAR, 3)[:35, None] * np.ones(60)).astype(float)
    sales[:, 0] *= 50
    sales[:33, 0] = np.nan
    december = Forecaster(sales, SITE, PRODUCT, MONTHS).predict(35, 1).quantity[0]
    assert december[0] == pytest.approx(50 * 200, rel=0.15)
    assert_allclose(december[1:], 200, rtol=0.07)


def test_noise_in_numbered_periods_is_given_no_season():
    assert sum(alone(steady(periods), NUMBERS, 1).seasonal[0] for periods in range(30, 60)) == 0


def test_slow_movers_get_what_statsforecast_would_have_said_at_each_origin():
    sales = np.array([0, 0, 3, 0, 0, 0, 5, 1, 0, 0, 0, 0, 2, 0.0])
    rates = SlowMovers(sales[:, None]).rates(np.array([0]), np.arange(3, 15))[:, :, 0]
    said = [[m.forecast(sales[2:now], 1)["mean"][0] for now in range(3, 15)] for m in (TSB(0.1, 0.1), CrostonSBA())]
    assert_allclose(rates, said)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(24))
def test_on_any_history_a_forecast_is_a_number_that_the_future_does_not_change(seed):
    draw = np.random.default_rng(seed)
    rhythm, now, count = (NUMBERS, MONTHS, WEEKS, DAYS)[seed % 4], draw.integers(1, 70), draw.integers(1, 12)
    sales = draw.lognormal(draw.uniform(-8, 20, count), draw.uniform(0, 3, count), (now + 9, count))
    sales *= draw.random(sales.shape) < draw.choice([0, 0.1, 0.6, 1], count)
    sales[np.arange(now + 9)[:, None] < draw.integers(-now, now + 9, count)] = np.nan
    site, product = draw.integers(0, 3, (2, count))
    told, untold = (Forecaster(each, site, product, rhythm).predict(now, 5).quantity for each in (sales, sales[:now]))
    assert_array_equal(told, untold)
    assert ((told >= 0) & (told <= 5.01 * np.nan_to_num(sales[:now]).max(axis=0))).all()
