from pydantic import NonNegativeFloat

from .base import Milliseconds, Settings


class ScanSettings(Settings):
    clear_level_db: float = -30
    noise_level_db: float = -45
    margin_db: NonNegativeFloat = 3
    marginal_ms: Milliseconds = 2000
    max_gap_ms: Milliseconds = 2000
