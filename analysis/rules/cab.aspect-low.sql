-- id: cab.aspect-low
-- severity: warning
-- asset: train
-- needs: cab, cab.shown
-- meaning: The cab showed a lower speed than the codes it received allow, or was blank when it should have
--   been lit. That is on the safe side, but it brakes the train for nothing.
-- expects: The display follows the lowest code that counts, within cab.tolerance_ms.
-- causes: The equipment has no quick operate time, or shorter timers than the site says. A speed restriction
--   was imposed on board. A lamp has failed.
-- inspect: The display and its wiring, the operate times of the logic unit, and the [cab] settings.
SELECT train AS asset, train, start_time, end_time,
       format('Train {} showed {} for {} while the codes received allowed {} km/h.', train,
              coalesce(format('{:g} km/h', shown_kmh), 'no aspect'), duration(start_time, end_time), aspect_kmh) AS message,
       evidence
FROM cab_spells spell
WHERE condition = 'shown-low'
  AND ms(start_time, end_time) > setting('cab.tolerance_ms') + slack_ms
  AND NOT EXISTS (
      FROM cab_doubts doubt
      WHERE doubt.train = spell.train
        AND greatest(ms(spell.start_time, doubt.start_time), ms(doubt.end_time, spell.end_time))
            <= setting('cab.tolerance_ms') + spell.slack_ms)
