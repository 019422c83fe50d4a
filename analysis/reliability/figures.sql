-- Rates, MTBF and availability of each asset, and with a null asset of all its kind, over some usual periods.
WITH sums AS (
    SELECT period, protocol, kind, asset, unit, sum(exposure) AS exposure, sum(hours) AS hours,
           sum(down_hours) AS down_hours, sum(failures)::BIGINT AS failures,
           sum(critical_failures)::BIGINT AS critical_failures
    FROM reliability_days, reliability_span,
         (VALUES ('7 days', 7), ('30 days', 30), ('90 days', 90), ('365 days', 365), ('all', NULL)) periods(period, days)
    WHERE days IS NULL OR day > last_day - days
    GROUP BY period, protocol, kind, unit, ROLLUP (asset)
), divisors AS (
    SELECT *, nullif(exposure, 0) AS work, if(hours > 0, greatest(hours - down_hours, 0), NULL) AS up_hours FROM sums
)
SELECT period, protocol, kind, asset, unit, exposure, hours, down_hours, failures, critical_failures,
       failures / work AS rate, low / work AS rate_low, high / work AS rate_high,
       up_hours / nullif(failures, 0) AS mtbf_hours, up_hours / high AS mtbf_low, up_hours / nullif(low, 0) AS mtbf_high,
       up_hours / hours AS availability
FROM divisors JOIN reliability_limits USING (failures)
ORDER BY period, protocol, kind, asset NULLS FIRST
