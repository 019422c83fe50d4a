-- id: detection.passed-at-stop
-- severity: critical
-- asset: section
-- needs: relay or scan, signal, site.signal
-- compares: signal, relay or scan
-- meaning: A train entered a section while every signal that guards it showed stop: a possible signal passed at
--   danger.
-- expects: A train enters a guarded section only on a proceed aspect.
-- causes: The driver was authorised to pass, or had a shunting signal that is not logged. The train came from a
--   side that the signal does not face. The signal log's clock is off, or it lost a row.
-- inspect: The signaller's record and the train's own recorder, before anything else.
WITH aspects AS (
    SELECT signal, guards, time, ref, recorder,
           list_contains(list_transform(setting('detection.stop_aspects'), lambda stop: lower(stop)),
                         lower(aspect)) AS at_stop
    FROM signal JOIN signals USING (signal)
    QUALIFY at_stop IS DISTINCT FROM lag(at_stop) OVER (PARTITION BY signal, guards ORDER BY time, ref)
), shown AS (
    SELECT *, lead(time) OVER (PARTITION BY signal, guards ORDER BY time, ref) AS until FROM aspects
), logging AS (
    -- A log of changes still holds for a while after its last row.
    SELECT *, if(end_time = max(end_time) OVER (PARTITION BY recorder),
                 end_time + to_milliseconds(setting('run_gap_ms')), end_time) AS good_until
    FROM coverage WHERE stream = 'signal'
), occupations AS (
    SELECT section, start_time, ref, slack_ms, state,
           lag(state) OVER by_time = 'clear' AND lag(end_time) OVER by_time = start_time
           AND ms(lag(start_time) OVER by_time, start_time) > setting('detection.grace_ms') + slack_ms AS was_clear
    FROM occupancy
    WHERE section IN (SELECT guards FROM signals) AND NOT EXISTS (FROM sections)
    WINDOW by_time AS (PARTITION BY section ORDER BY start_time)
), entries AS (
    SELECT section, start_time AS time, if(train LIKE '#%', NULL, train) AS train, came_from, ref
    FROM passages
    WHERE section IN (SELECT guards FROM signals) AND arrival IN ('entered', 'moved', 'reversed')
    UNION ALL
    SELECT section, start_time, NULL, NULL, ref
    FROM occupations ANTI JOIN passages USING (ref)
    WHERE state = 'occupied' AND was_clear
), slack AS (
    SELECT setting('detection.grace_ms') + max(slack_ms) AS grace_ms
    FROM coverage WHERE stream IN ('relay', 'scan')
), passings AS MATERIALIZED (
    SELECT entries.*, string_agg(signals.signal, ' and ' ORDER BY signals.signal) AS names, count(*) AS signals,
           max(shown.time) AS stop_since, list(shown.ref ORDER BY shown.ref) AS aspect_refs,
           bool_or(NOT shown.at_stop) AS on_proceed,
           bool_and(coalesce(shown.at_stop AND ms(shown.time, entries.time) > grace_ms + logging.slack_ms
                             AND coalesce(ms(entries.time, shown.until) > grace_ms + logging.slack_ms, true),
                             false)) AS at_stop
    FROM entries
    JOIN signals ON signals.guards = entries.section
    ASOF LEFT JOIN shown
      ON shown.signal = signals.signal AND shown.guards = signals.guards AND entries.time >= shown.time
    LEFT JOIN logging ON logging.recorder = shown.recorder
     AND shown.time >= logging.start_time AND entries.time <= logging.good_until
    CROSS JOIN slack
    GROUP BY entries.section, entries.time, entries.train, entries.came_from, entries.ref
), faced AS (
    SELECT section, list(DISTINCT coalesce(came_from, '')) AS sides FROM passings WHERE on_proceed GROUP BY section
)
SELECT section AS asset, train, time AS start_time, time AS end_time,
       format('Possible signal passed at stop: {} entered {} when {} had shown stop for {}.',
              coalesce('train ' || train, 'a train'), section, names, duration(stop_since, time)) AS message,
       list_append(aspect_refs, ref) AS evidence
FROM passings LEFT JOIN faced USING (section)
-- On two-way track a signal faces one way: the way from which trains are seen to pass it on a proceed aspect.
WHERE at_stop AND (sides IS NULL OR list_contains(sides, coalesce(came_from, ''))
                   OR section NOT IN (SELECT section FROM sections WHERE NOT one_way))
