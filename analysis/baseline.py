"""What was known already, so that an audit can report only what is new."""

import json
from pathlib import Path

import polars as pl

from ..ingest.folder import CaseFolder, is_case
from ..ingest.parts import read_part
from ..model.errors import RailtraceError
from ..model.settings.audit import SEVERITIES

Baseline = dict[str, int]
"""By a finding's id, how mild it was: its place in SEVERITIES, or one past them if it was waived."""


def read_baseline(path: Path) -> Baseline:
    """From an earlier audit's JSON, or from a case as it was last audited."""
    try:
        if is_case(path):
            folder = CaseFolder(path)
            results = folder.read_manifest().results
            findings = read_part(folder, results.findings).to_dicts() if results and results.findings else []
        else:
            report = json.loads(path.read_bytes())
            findings = report["findings"] + report.get("known", [])
        baseline: Baseline = {}
        for each in findings:
            baseline[each["id"]] = (
                len(SEVERITIES) if each.get("waived") else SEVERITIES.index(each["severity"])
            )
        return baseline
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not an audit's JSON"
        raise RailtraceError(
            f"The baseline {path} cannot be read: {cause}. Give a case, or what audit --format json printed."
        ) from None


def new_findings(findings: pl.DataFrame, baseline: Baseline) -> pl.DataFrame:
    """Those that the baseline lacks, that have grown more severe, or whose waiver has lapsed."""
    is_new = [
        id_ not in baseline or (waived is None and SEVERITIES.index(severity) < baseline[id_])
        for id_, severity, waived in findings.select("id", "severity", "waived").iter_rows()
    ]
    return findings.filter(pl.Series(is_new, dtype=pl.Boolean))
