from dataclasses import replace
from datetime import date

import pytest

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.findings import InputError
from rollplan.data.what_if.backtest.covers import checked_shares, suitable_shares
from rollplan.data.what_if.backtest.forecasts import check_reach, given_forecasts
from rollplan.data.what_if.backtest.nights import night_of, with_rows
from rollplan.data.what_if.backtest.rewinding import rewound
from rollplan.data.what_if.backtest.span import span_of
from tests.projects import inputs_of, rows
from tests.what_if import past_shop


def shop(periods, made=None, **settings):
    tables = past_shop([10] * periods)
    tables["forecasts"] = [row for row in tables["forecasts"] if made is None or row["made"] in made]
    return inputs_of(tables, **{"policy": "lookahead", "window": 3} | settings)


def ends(span):
    """The first night, the first period that counts, and the last."""
    return tuple(span.nights.period(at) for at in (0, span.warm_up, span.nights.size - 1))


@pytest.mark.parametrize(
    ("inputs", "asked", "expected"),
    [
        (shop(60, forecast="auto", window=5), {}, (32, 37, 60)),
        (shop(19, forecast="auto"), {}, (8, 11, 19)),
        (shop(2, forecast="auto"), {}, (2, 2, 2)),
        (shop(10), {}, (1, 4, 10)),
        (shop(10, window=None), {}, (1, 4, 10)),
        (shop(3), {}, (1, 2, 3)),
        (shop(20, made=(1, 2, 11, 13)), {}, (11, 13, 15)),
        (shop(20, made=(1, 2, 11, 13)), {"first": "2"}, (1, 2, 4)),
        (shop(60), {"first": 10}, (7, 10, 33)),
        (shop(60), {"periods": 40, "warm_up": 0}, (21, 21, 60)),
    ],
)
def test_the_span_follows_from_the_data_where_it_is_not_given(inputs, asked, expected):
    assert ends(span_of(inputs, **asked)) == expected


@pytest.mark.parametrize("first", ["2026-11", "2026-11-17", date(2026, 11, 1)])
def test_a_date_stands_for_its_period(first):
    numbered, calendar = shop(6, forecast="auto"), Calendar(date(2027, 1, 1), 3, "month")
    history = numbered.tables["history"]
    history = history.with_columns(period=calendar.periods(numbered.calendar.positions(history["period"])))
    inputs = replace(numbered, calendar=calendar, tables={**numbered.tables, "history": history})
    assert ends(span_of(inputs, first)) == (date(2026, 8, 1), date(2026, 11, 1), date(2026, 12, 1))


@pytest.mark.parametrize(
    ("asked", "message", "mended", "expected"),
    [
        ({"first": 11}, "Only 1 to 10 can be replayed, so give one of those", {"first": 10}, (7, 10, 10)),
        ({"first": "May"}, "Write a period such as 10", {"first": "10"}, (7, 10, 10)),
        ({"periods": 11}, "give 10 or fewer", {"periods": 10}, (1, 1, 10)),
        ({"first": 9, "periods": 3}, "give 2 or fewer", {"first": 9, "periods": 2}, (6, 9, 10)),
        ({"periods": 0}, "a whole number of 1 or more", {"periods": 1}, (7, 10, 10)),
        ({"first": 3, "warm_up": 4}, "before 3. Give 2 or fewer", {"first": 3, "warm_up": 2}, (1, 3, 10)),
    ],
)
def test_a_span_that_cannot_be_replayed_says_which_can(asked, message, mended, expected):
    with pytest.raises(InputError, match=message):
        span_of(shop(10), **asked)
    assert ends(span_of(shop(10), **mended)) == expected


@pytest.mark.parametrize(
    ("lacking", "message", "mended"),
    [
        (shop(0), "Add history.csv", shop(1)),
        (shop(1, forecast="auto"), "Add earlier ones", shop(2, forecast="auto")),
        (shop(2, made=()), "Add forecasts.csv", shop(2)),
        (shop(2, made=()), 'set forecast = "auto"', shop(2, made=(), forecast="auto")),
    ],
)
def test_a_past_that_is_lacking_is_asked_for(lacking, message, mended):
    with pytest.raises(InputError, match=message):
        span_of(lacking)
    assert len(span_of(mended).counted) == 1


def test_rates_that_are_dated_from_today_stand_in_for_the_past_unless_it_has_its_own():
    def freight(*prices):
        lanes = rows("origin destination period unit_cost", *(("Depot", "Shop", *price) for price in prices))
        inputs = inputs_of(past_shop([10]) | {"lanes": lanes})
        past, findings = rewound(inputs, span_of(inputs).nights)
        return past.tables["lanes"].filter(period=1)["unit_cost"].to_list(), [found.detail for found in findings]

    ahead = (2, 3), (3, 4), (4, 5)
    prices, (warning,) = freight(*ahead)
    assert prices == [3] and warning.endswith("taken for the past. If that is wrong, add earlier rows.")
    assert freight((1, 2), *ahead) == ([2], [])
    assert freight((None, 2), *ahead) == ([], [])


@pytest.mark.parametrize(("window", "needed"), [(3, 3), (None, 2)])
def test_forecasts_that_do_not_reach_as_far_as_the_plan_looks_are_named(window, needed):
    def warnings(reach):
        inputs = shop(2, window=window)
        forecasts = inputs.tables["forecasts"]
        inputs = with_rows(inputs, forecasts=forecasts.filter(forecasts["period"] < forecasts["made"] + reach))
        return [found.detail for found in check_reach(inputs, given_forecasts(inputs, Calendar(1, 2)))]

    (warning,) = warnings(1)
    assert warning.startswith(f"On 2 of 2 nights, the forecast covers less than the {needed} periods")
    assert warnings(needed) == []


def test_rates_that_begin_during_the_replay_are_named():
    def warnings(first):
        lanes = rows("origin destination period unit_cost", *(("Depot", "Shop", at, 2) for at in range(first, 7)))
        inputs = inputs_of(past_shop([10] * 3) | {"lanes": lanes})
        return [found.detail for found in rewound(inputs, span_of(inputs).nights)[1]]

    (warning,) = warnings(2)
    assert warning.startswith("lanes.csv has no row dated before 2, so what row 2 gives did not exist")
    assert warnings(1) == []


def test_goods_must_have_come_in_the_past():
    def findings(*periods):
        supply = rows("period site product quantity", *((period, "Depot", "tea", 9) for period in periods))
        inputs = inputs_of(past_shop([10]) | {"production": [], "supply": supply}, start=2)
        return rewound(inputs, span_of(inputs).nights)[1]

    (refused,) = findings(2)
    assert refused.blocks and "Add what arrived in those periods to supply" in refused.detail
    assert findings(1, 2) == []


@pytest.mark.parametrize(
    ("miss", "lead_time", "expected"),
    [(2, 0, [0.1, 0.25, 0.4, 0.55, 0.8]), (2, 3, [0.2, 0.5, 0.8, 1.1, 1.6]), (10, 0, [0.5, 1.25, 2, 2.75, 4])],
)
def test_the_covers_grow_with_the_error_before_the_first_night_and_with_the_lead_time(miss, lead_time, expected):
    """Sales miss a forecast of 10 by as much either way, so the deviation is a tenth of `miss`, as a share."""
    inputs = inputs_of(past_shop([10 + miss, 10 - miss] * 3 + [999]), policy="lookahead")
    inputs = with_rows(inputs, lanes=inputs.tables["lanes"].with_columns(lead_time=lead_time))
    (forecast,) = given_forecasts(inputs, Calendar(7, 1))
    assert suitable_shares(night_of(inputs, forecast, looks_back=True)) == expected


@pytest.mark.parametrize("share", [0, -1, float("nan"), "half"])
def test_a_cover_is_a_share_above_zero(share):
    with pytest.raises(InputError, match=r"such as 0\.5"):
        checked_shares([share])
    assert checked_shares([0.5, 2, 0.5]) == [0.5, 2]
