SELECT
    planned.run_id,
    pair.site,
    pair.product,
    planned.period,
    planned.ahead,
    coalesce(inventory.opening, 0) AS opening,
    coalesce(inventory.supply, 0) AS supply,
    coalesce(inventory.made, 0) AS made,
    coalesce(inventory.arrived, 0) AS arrived,
    coalesce(inventory.consumed, 0) AS consumed,
    coalesce(inventory.shipped, 0) AS shipped,
    coalesce(inventory.demand, 0) AS demand,
    coalesce(inventory.on_time, 0) AS on_time,
    coalesce(inventory.served, 0) AS served,
    coalesce(inventory.stock, 0) AS closing,
    coalesce(inventory.backlog, 0) AS backlog,
    coalesce(inventory.lost, 0) AS lost,
    CASE WHEN inventory.site IS NULL THEN 0 ELSE inventory.periods_of_cover END AS periods_of_cover,
    CASE WHEN inventory.site IS NULL THEN 0 ELSE inventory.periods_of_cover END * planned.mean_days AS days_of_cover
FROM (SELECT DISTINCT site, product FROM inventory) AS pair
CROSS JOIN (
    SELECT run_id, period, ahead, CAST(avg(days) OVER () AS double precision) AS mean_days FROM periods WHERE is_planned
) AS planned
LEFT JOIN inventory
    ON inventory.site = pair.site AND inventory.product = pair.product AND inventory.period = planned.period
