from .base import Milliseconds, Settings


class DetectionSettings(Settings):
    grace_ms: Milliseconds = 1000
    stuck_ms: Milliseconds = 10000
    portals: tuple[str, ...] = ()
    stabling: tuple[str, ...] = ()
    stop_aspects: tuple[str, ...] = ("stop", "red", "danger", "r")
