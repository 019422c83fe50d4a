"""Scanned track circuits with check slots."""

from ..replay import Model

MODELS: tuple[type[Model], ...] = ()
