"""Occupancy, and trains followed over it."""

from ..replay import Model

MODELS: tuple[type[Model], ...] = ()
