-- id: loop.jump
-- severity: critical
-- asset: loop
-- needs: loop
-- meaning: A train was reported where it cannot have got to. Trains behind it may have been given room that
--   was not there.
-- expects: A train goes from a loop to its neighbour, at no more than loop.max_speed_kmh.
-- causes: Two trains have the same ID. Crosstalk between loops. The layout lacks a connection or has a wrong
--   length. The odometer was corrected after wheel slip, or the driver changed ends.
-- inspect: The train's odometer and ID setting, the loops that it seems to have passed, and the [[track]] entries.
SELECT loop AS asset, train, time AS start_time, time AS end_time,
       CASE WHEN distance_m IS NULL
            THEN format('Train {} turned up on {} {} after it was heard on {}, which is not a neighbour.',
                        train, loop, duration(from_time, time), from_loop)
            ELSE format('Train {} reported a move of {:.0f} m in {} on {}{}.', train, distance_m, duration(from_time, time), loop,
                        coalesce(format(', which is {:.0f} km/h', distance_m * 3600 / nullif(ms(from_time, time), 0)), ''))
       END AS message,
       evidence
FROM loop_jumps jump
-- A silent loop cannot see a train pass.
WHERE NOT EXISTS (
    FROM loop_outages outage
    WHERE list_contains(jump.passed, outage.loop) AND outage.start_time < jump.time AND outage.end_time > jump.from_time)
