-- id: loop.too-close
-- severity: critical
-- asset: loop
-- needs: loop, loop.position_m
-- meaning: By their own reports two trains passed through each other, or came nearer than loop.min_separation_m
--   if that is set. This is only a warning if they look to have been joined or split: both were at rest, and one
--   fell silent or first appeared.
-- expects: Trains on a loop keep their order and their distance.
-- causes: One train's odometer has drifted. The loop covers two tracks. A permitted move into an occupied platform.
-- inspect: Both trains' positions against another witness, and the speed given to the one behind.
SELECT loop AS asset, train, start_time, end_time,
       if(kind = 'near' AND (
              began_at_rest AND EXISTS (
                  FROM id_table held
                  WHERE held.loop = pair.loop AND held.train IN (pair.train, pair.other)
                    AND ms(held.start_time, pair.start_time) BETWEEN 0 AND setting('loop.lost_after_ms'))
              OR ended_at_rest AND EXISTS (
                  FROM loop_silences silence
                  WHERE silence.loop = pair.loop AND silence.train IN (pair.train, pair.other) AND silence.outcome != 'reply'
                    AND abs(ms(pair.end_time, silence.start_time)) <= setting('loop.lost_after_ms'))),
          'warning', 'critical') AS severity,
       if(kind = 'order', format('Trains {} and {} changed order on {}.', train, other, loop),
          format('Trains {} and {} came within {:.0f} m of each other on {}, and were under {:g} m apart for {}.',
                 train, other, gap_m, loop, setting('loop.min_separation_m'), duration(start_time, end_time))) AS message,
       evidence
FROM loop_encounters pair
-- A position that jumps is loop.jump's, and trains that were too near had to be so to change order.
WHERE NOT EXISTS (
    FROM loop_jumps jump
    WHERE jump.train IN (pair.train, pair.other) AND pair.start_time >= jump.from_time
      AND ms(jump.time, pair.start_time) <= setting('loop.lost_after_ms'))
  AND NOT (kind = 'order' AND EXISTS (
    FROM loop_encounters near
    WHERE near.kind = 'near' AND [near.train, near.other] IN ([pair.train, pair.other], [pair.other, pair.train])
      AND pair.start_time BETWEEN near.start_time AND near.end_time))
