-- id: telegram.early-start
-- severity: warning
-- asset: circuit
-- needs: telegram_tx, relay or scan, site.telegram.logic_boundaries
-- compares: telegram_tx, relay or scan
-- meaning: The transmitter past a logic boundary was sending while its circuit showed clear. Its idle bits are
--   then over before the train arrives, and no longer guard against a merge.
-- expects: Unless always_on is set, a transmitter sends only while a train is on its circuit.
-- causes: The circuit showed clear under a train. The transmitters are meant to send all the time, and the site
--   file does not say so.
-- inspect: What keys this transmitter, and how early the other controller gives it permission.
WITH idle AS (
    SELECT circuit, first_ref, last_ref, clear.ref, sending.slack_ms + clear.slack_ms AS slack_ms,
           greatest(sending.start_time, clear.start_time) AS start_time,
           least(sending.end_time, clear.end_time) AS end_time
    FROM transmissions sending JOIN occupancy clear
      ON clear.section = circuit AND clear.state = 'clear'
     AND clear.start_time < sending.end_time AND sending.start_time < clear.end_time
    WHERE past_logic_boundary AND NOT setting('telegram.always_on')
)
SELECT circuit AS asset, start_time, end_time,
       format('{}, past a logic boundary, sent for {} while it showed clear.',
              circuit, duration(start_time, end_time)) AS message,
       [first_ref, last_ref, ref] AS evidence
FROM idle
WHERE ms(start_time, end_time) > setting('telegram.max_no_signal_ms') + slack_ms
