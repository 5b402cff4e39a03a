"""The order of the steps of `compare` and `sensitivity`. Neither records a run or touches the published plan.

Cases are read and checked here, so that only this process loads Great Expectations, and are solved by a `FanOut`.
"""
