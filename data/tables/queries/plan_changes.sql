-- A plan that moves nothing has no rows in plan_history, so kpi_history tells which run came before, and its periods.
WITH pair AS (
    SELECT runs.run_id, max(earlier.run_id) AS previous_run_id
    FROM runs
    JOIN kpi_history AS earlier ON earlier.run_id < runs.run_id
    WHERE runs.run_id = (SELECT max(run_id) FROM checks)
        AND CAST(CAST(runs.settings AS json) ->> 'keep_runs' AS integer) > 1
    GROUP BY runs.run_id
),

shared AS (
    SELECT pair.run_id, pair.previous_run_id, periods.period
    FROM pair
    JOIN kpi_history ON kpi_history.run_id = pair.previous_run_id
    JOIN periods ON periods.period = kpi_history.period AND periods.is_planned
)

SELECT
    shared.run_id,
    shared.previous_run_id,
    history.kind,
    history.period,
    history.lane,
    history.process_key,
    history.site,
    history.product,
    sum(CASE WHEN history.run_id = shared.run_id THEN history.quantity ELSE 0 END) AS quantity,
    sum(CASE WHEN history.run_id = shared.run_id THEN 0 ELSE history.quantity END) AS previous_quantity,
    sum(CASE WHEN history.run_id = shared.run_id THEN history.quantity ELSE -history.quantity END) AS change
FROM plan_history AS history
JOIN shared ON shared.period = history.period AND history.run_id >= shared.previous_run_id
GROUP BY 1, 2, 3, 4, 5, 6, 7, 8
