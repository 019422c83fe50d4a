"""Cab logs for tests."""

from support import csv_log

HEADER = "time,train,received,shown,speed_kmh,brake,in_service"


def cab_rows(changes, end, train="T1", times=None):
    """Rows from {ms: {column: value}}, on change or at the given times. It starts at 20 km/h under 65."""
    start = {"received": "65", "shown": 65, "speed": 20, "brake": 0, "in_service": 1}
    rows = []
    for time in times or sorted({0, *changes, end}):
        state = dict(start)
        for since in sorted(since for since in changes if since <= time):
            state |= changes[since]
        rows.append((time, train, *state.values()))
    return rows


def cab_log(changes, end=30_000, times=None):
    return {"cab.csv": csv_log(HEADER, cab_rows(changes, end, times=times))}


def codes_log(codes, end=30_000):
    """A log of nothing but {ms: the codes received}."""
    rows = [(time, "T1", received) for time, received in sorted(codes.items())]
    return {"cab.csv": csv_log("time,train,received", [*rows, (end, *rows[-1][1:])])}
