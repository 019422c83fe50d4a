from .base import Milliseconds, Settings


class CabSettings(Settings):
    operate_ms: Milliseconds = 300
    quick_operate_ms: Milliseconds = 100
    brief_gap_ms: Milliseconds = 1000
    recovery_ms: Milliseconds = 400
    mask_ms: Milliseconds = 400
    tolerance_ms: Milliseconds = 100
    brake_reaction_ms: Milliseconds = 1000
    brake_release_ms: Milliseconds = 5000
