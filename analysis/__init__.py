"""The Python API. These names stay stable; the modules behind them are internal."""

from ..model.errors import RailtraceError
from .api import audit, ingest, open_case
from .case import Case

__all__ = ["Case", "RailtraceError", "audit", "ingest", "open_case"]
