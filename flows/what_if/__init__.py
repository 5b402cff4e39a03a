"""The order of the steps of `compare`, `sensitivity` and `backtest`. None records a run or touches the plan.

Cases are read and checked here, so that only this process loads Great Expectations, and are solved by a `FanOut`.
"""
