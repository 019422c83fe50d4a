#!/bin/sh
# Adds the new logs to a line's case, reports what is new since the last run, and redraws the dashboard.
# Usage: nightly.sh LOGS OUT. Exits 1 if there is a new fault, and 2 if the audit could not be done.
set -eu
logs=$1
out=$2
mkdir -p "$out"
[ -f "$out/last.json" ] || echo '{"findings": []}' > "$out/last.json"

status=0
railtrace audit "$logs" --case "$out/case" --baseline "$out/last.json" > "$out/new.txt" || status=$?
[ "$status" -le 1 ] || exit "$status"

railtrace dashboard "$out/case" -o "$out/dashboard.html"
# The baseline moves on last, so that a run that breaks off reports the same faults again.
railtrace audit "$out/case" --format json --fail-on never > "$out/next.json"
mv "$out/next.json" "$out/last.json"
exit "$status"
