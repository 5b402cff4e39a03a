SELECT
    run_id,
    site,
    product,
    sum(demand) AS demand,
    sum(on_time) AS on_time,
    sum(greatest(demand - on_time - lost, 0)) AS late,
    sum(lost) AS lost,
    sum(on_time) / nullif(sum(demand), 0) AS fill_rate,
    count(*) FILTER (WHERE backlog > 0 OR lost > 0) AS periods_short
FROM inventory
GROUP BY run_id, site, product
HAVING sum(demand) > 0
