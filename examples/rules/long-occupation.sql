-- id: depot.long-occupation
-- severity: warning
-- asset: section
-- needs: relay or scan
-- meaning: The depot throat, 10T, was occupied for over 25 s, which is longer than the timetable allows.
-- causes: A train was held at a signal, or the section is failing to clear.
-- inspect: The signal ahead, and the section's level when it is clear.
SELECT section AS asset, start_time, end_time,
       format('{} was occupied for {}.', section, duration(start_time, end_time)) AS message,
       [ref] AS evidence
FROM occupancy
WHERE state = 'occupied' AND section = '10T' AND ms(start_time, end_time) > 25000
