-- Every plan has rows in checks, so they tell which run the tables hold.
SELECT
    shown.run_id,
    shown.started,
    shown.first_period,
    shown.last_period,
    shown.total_cost,
    shown.fill_rate,
    shown.gap,
    latest.run_id = shown.run_id AS is_latest,
    (SELECT count(*) FROM runs WHERE runs.run_id > shown.run_id) AS runs_since,
    latest.run_id AS latest_run_id,
    latest.started AS latest_started,
    latest.status AS latest_status,
    latest.detail AS latest_detail
FROM runs AS latest
LEFT JOIN runs AS shown ON shown.run_id = (SELECT max(run_id) FROM checks)
WHERE latest.run_id = (SELECT max(run_id) FROM runs)
