"""How one audit of a command came out, and the exit status that follows."""

from dataclasses import dataclass

import polars as pl

from ..analysis import Case
from ..analysis.baseline import Baseline, new_findings
from ..analysis.findings import MILDNESS
from ..analysis.views import FINDINGS_SCHEMA
from ..model.settings.audit import SEVERITIES


@dataclass(frozen=True)
class Outcome:
    name: str
    fail_on: str
    case: Case | None = None
    failure: str | None = None
    baseline: Baseline | None = None

    @property
    def findings(self) -> pl.DataFrame:
        """Those to report."""
        if self.case is None:
            return FINDINGS_SCHEMA.to_frame()
        return (
            self.case.findings if self.baseline is None else new_findings(self.case.findings, self.baseline)
        )

    @property
    def failing(self) -> pl.DataFrame:
        mildest = SEVERITIES.index(self.fail_on) if self.fail_on in SEVERITIES else -1
        return self.findings.filter(pl.col("waived").is_null(), MILDNESS.cast(pl.Int8) <= mildest)

    @property
    def error(self) -> str | None:
        if self.case is not None and not self.case.checked:
            return "No rule could be checked. Mend what is listed as not read or not checked, and try again."
        return self.failure

    @property
    def status(self) -> int:
        return 2 if self.error else int(self.failing.height > 0)
