"""Small logs for tests of the report, and a way to read back what a page carries."""

import json
import re
from itertools import accumulate

from support import EXACT, csv_log

from railtrace.dashboards.report import write_report

DAY = 86_400_000


def line_site(sections=("1T", "2T", "3T"), zone="Asia/Tokyo", more=""):
    track = f"[[track]]\nsections = {json.dumps(sections, ensure_ascii=False)}\none_way = true\n"
    return f'timezone = "{zone}"\n{track}{EXACT}{more}'


def passing(start, sections=("1T", "2T", "3T"), lost=False):
    """Relay rows for a train at 20 s a section. If `lost`, the second shows clear from 28 s to 33 s."""
    rows = [(start - 1000, section, "clear") for section in sections]
    for index, section in enumerate(sections):
        entered = start + 20_000 * index
        rows += [(entered, section, "occupied"), (entered + 25_000, section, "clear")]
    if lost:
        rows += [(start + 28_000, sections[1], "clear"), (start + 33_000, sections[1], "occupied")]
    return sorted(rows, key=lambda row: row[0])


def relay_log(*trains):
    return {"relay.csv": csv_log("time,section,state", [row for rows in trains for row in rows])}


class Report:
    def __init__(self, case, folder, **options):
        self.path = folder / "report.html"
        self.written = write_report(case, self.path, **options)
        self.html = self.path.read_text("utf-8")
        self.data = json.loads(re.search(r'id="data">(.*?)</script>', self.html, re.S)[1])
        body = self.html[self.html.index("<main>") : self.html.index("</main>")]
        self.text = " ".join(re.sub(r"<[^>]+>", "", body).replace("&nbsp;", " ").split())

    @property
    def panels(self):
        return {panel["key"]: panel["charts"] for panel in self.data["scenes"][0]["panels"]}

    def spans(self, panel, lane, chart=0):
        """(style, start, end, label), in milliseconds into the first period."""
        chart = self.panels[panel][chart]
        found = [
            (each["style"], start, start + each["lengths"][n], _label(each, n))
            for each in chart["spans"]
            if chart["lanes"][each["lane"]]["key"] == lane
            for n, start in enumerate(accumulate(each["steps"]))
        ]
        return sorted(found, key=lambda span: span[1:3])

    def points(self, panel, style, chart=0):
        return [
            point
            for each in self.panels[panel][chart]["points"]
            if each["style"] == style
            for point in zip(
                accumulate(each["steps"]), each["values"] or [0] * len(each["steps"]), strict=True
            )
        ]


def _label(series, index):
    return series["words"][series["labels"][index] if series["labels"] else 0]
