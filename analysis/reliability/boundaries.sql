-- Each day at each logic boundary, and at any other where a frame was mixed.
SELECT circuit_left, circuit_entered, logic_boundary, time::DATE AS day, count(*) AS crossed,
       arg_max(phase_bits, (time, train)) AS last_phase_bits, min(abs(phase_bits)) AS nearest_phase_bits,
       count(*) FILTER (outcome != 'clean') AS mixed, min(abs(margin_bits)) AS nearest_margin_bits,
       count(*) FILTER (outcome = 'merge-accepted') AS accepted
FROM crossings
WHERE NOT EXISTS (
    FROM reliability_maintenance
    WHERE (circuit_entered = pattern OR circuit_entered GLOB pattern) AND start_time <= time AND time < end_time)
GROUP BY circuit_left, circuit_entered, logic_boundary, day
QUALIFY logic_boundary OR sum(mixed) OVER (PARTITION BY circuit_left, circuit_entered) > 0
