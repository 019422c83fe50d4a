-- The first and the last day of the logs. Every "last N days" ends on the last.
SELECT min(start_time)::DATE AS first_day, max(greatest(start_time, end_time - INTERVAL 1 MILLISECOND))::DATE AS last_day
FROM coverage WHERE stream != 'timetable'
