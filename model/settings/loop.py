from pydantic import PositiveFloat

from .base import Milliseconds, Settings


class LoopSettings(Settings):
    reply_timeout_ms: Milliseconds = 200
    lost_after_ms: Milliseconds = 3000
    max_silence_ms: Milliseconds = 2000
    exit_zone_m: PositiveFloat = 200
    max_speed_kmh: PositiveFloat = 160
    min_separation_m: PositiveFloat | None = None
