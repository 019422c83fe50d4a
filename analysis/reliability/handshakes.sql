-- Each day's train-number exchanges at each station. Times are those of the complete ones.
SELECT station, link, start_time::DATE AS day, count(*) AS exchanges,
       count(*) FILTER (outcome = 'complete') AS complete, sum(retries)::BIGINT AS retries,
       round(avg(ms(start_time, end_time)::DECIMAL(18, 3)) FILTER (outcome = 'complete'), 1) AS mean_ms,
       max(ms(start_time, end_time)) FILTER (outcome = 'complete') AS longest_ms
FROM numbering_exchanges e
WHERE outcome != 'cut-off' AND NOT EXISTS (
    FROM reliability_maintenance m
    WHERE (station = pattern OR station GLOB pattern) AND m.start_time <= e.start_time AND e.start_time < m.end_time)
GROUP BY station, link, day
