-- id: telegram.crc
-- severity: warning
-- asset: train
-- needs: telegram_rx, site.telegram.crc
-- meaning: A frame of the right length, from one circuit, failed its CRC.
-- expects: The last bits of each payload are the CRC of the bits before them.
-- causes: If every frame fails, the crc settings are wrong: check the polynomial, reflection and byte order.
--   Without the transmitters' log, a merge that could not be recognised.
-- inspect: For one train, its pick-up coils and receiver. At one place, traction noise. If the frame has a
--   circuit in the frames table, it was sent that way: look at the transmitter.
SELECT train AS asset, train, start_time, end_time,
       format('Train {} received a whole frame that fails its CRC{}: {}.', train,
              coalesce(', just as ' || circuit || ' sent it', ''), bits) AS message,
       [first_ref, last_ref] AS evidence
FROM frames
WHERE reason = 'crc' AND splice IS NULL
