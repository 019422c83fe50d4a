"""The site's say in how sources and findings are treated."""

from datetime import date, datetime
from typing import Literal

from pydantic import Field

from .base import Milliseconds, Settings

Severity = Literal["critical", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("critical", "warning", "info")


class SourceSettings(Settings):
    """What is known of a recorder's clock. `name` is a file name, and may hold * and ?."""

    name: str
    offset_ms: float | None = Field(default=None, ge=-1e13, le=1e13)
    """Added to each recorded time to get the true one."""
    drift_ppm: float = Field(default=0, ge=-1e5, le=1e5)
    """How fast that correction grows, from the first row of the first such file."""
    resolution_ms: Milliseconds | None = None
    period_ms: Milliseconds | None = None


class Waiver(Settings):
    """Findings that are known and accepted. `rule`, `asset` and `train` may hold * and ?."""

    rule: str
    asset: str = "*"
    train: str = "*"
    reason: str = Field(min_length=1)
    expires: date
    """A finding that lasts beyond this day, in the site's zone, is not waived."""


class Maintenance(Settings):
    """A time in which findings are expected. With no `assets` it covers the whole site."""

    start: datetime
    end: datetime
    assets: tuple[str, ...] = ()
    reason: str = Field(min_length=1)
