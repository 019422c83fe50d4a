-- Each loss of the cab signal, and where the train was by the best witness that names it.
WITH dropouts AS (
    SELECT train, start_time AS time, length_ms, held FROM cab_dropouts
    WHERE returned AND NOT EXISTS (
        FROM reliability_maintenance m
        WHERE (train = pattern OR train GLOB pattern) AND m.start_time <= cab_dropouts.start_time
          AND cab_dropouts.start_time < m.end_time)
), sightings AS (
    SELECT 'position' AS stream, 1 AS doubt, train, section AS place, time, time + INTERVAL 10 SECONDS AS until
    FROM position
    UNION ALL SELECT 'relay', 2, train, section, start_time, end_time FROM passages
    UNION ALL SELECT 'telegram_rx', 3, train, circuit, start_time, end_time + INTERVAL 10 SECONDS FROM frames
    UNION ALL SELECT 'loop', 4, train, loop, start_time, end_time FROM id_table
), places AS (
    SELECT d.train, d.time, arg_min(place, (doubt, place)) AS place
    FROM (FROM dropouts, reliability_witnesses) d
    ASOF JOIN (FROM sightings WHERE place IS NOT NULL AND train IN (SELECT train FROM dropouts)) s
      ON s.stream = d.stream AND s.train = d.train AND s.time <= d.time
    WHERE d.time <= until GROUP BY ALL
), timers AS (
    SELECT setting('cab.recovery_ms') + setting('cab.mask_ms') AS hold_ms
)
SELECT train, place, time::DATE AS day, time, length_ms, held,
       -- The code must be back and qualified again before the timers run out.
       greatest(0, hold_ms - setting('cab.operate_ms'),
                least(hold_ms - setting('cab.quick_operate_ms'), setting('cab.brief_gap_ms'))) AS limit_ms
FROM dropouts LEFT JOIN places USING (train, time), timers
