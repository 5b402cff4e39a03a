SELECT
    plan_costs.run_id,
    plan_costs.period,
    periods.ahead,
    periods.year,
    periods.quarter,
    periods.month,
    periods.week,
    plan_costs.kind,
    plan_costs.site,
    plan_costs.product,
    plan_costs.lane,
    lanes.origin,
    lanes.mode,
    plan_costs.process,
    plan_costs.process_key,
    processes.resource,
    plan_costs.cost
FROM plan_costs
LEFT JOIN periods ON periods.period = plan_costs.period
LEFT JOIN lanes ON lanes.lane = plan_costs.lane
LEFT JOIN processes ON processes.process_key = plan_costs.process_key
