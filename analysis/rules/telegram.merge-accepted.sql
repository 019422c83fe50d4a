-- id: telegram.merge-accepted
-- severity: critical
-- asset: circuit entered
-- needs: telegram_rx
-- compares: telegram_rx, telegram_tx
-- meaning: A train accepted a frame made of the head of one circuit's telegram and the tail of the next one's,
--   and so acted on a telegram that nobody sent. Without the transmitters' log the merge is only suspected,
--   and the asset is the train.
-- expects: The circuit entered starts at a flag, or makes the joined frame too long with idle bits.
-- causes: Noise that changed the last bits of a frame just at the boundary. For a suspected merge, a
--   transmitter that changed its telegram in mid-frame.
-- inspect: How the transmitter of the circuit entered begins, and the phase between the two controllers in the
--   crossings table. Then what the train did next.
SELECT coalesce(circuit_entered, train) AS asset, train, time AS start_time, end_time,
       if(suspected,
          format('Train {} accepted a suspected merge, which reads {}: it has the first {} bits of the telegram '
                 || 'before it ({}) and the last {} of the one after ({}). No transmitter log confirms it.',
                 train, told, splice, told_left, length(bits) - splice, told_entered),
          format('Train {} accepted a telegram that nobody sent, which reads {}: {} bits from {}{} and {} from {}{}. '
                 || 'The boundary is {}.',
                 train, told, splice, circuit_left, coalesce(' (sending ' || told_left || ')', ''),
                 length(bits) - splice, circuit_entered, coalesce(' (sending ' || told_entered || ')', ''),
                 if(logic_boundary, 'a logic boundary', 'not listed as a logic boundary'))) AS message,
       evidence
FROM merges
WHERE verdict = 'accepted' AND recorded_verdict IS DISTINCT FROM 'discarded'
  AND bits IS DISTINCT FROM telegram_left AND bits IS DISTINCT FROM telegram_entered
