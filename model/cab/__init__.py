"""Cab signal timers, with the speed and brake check."""

from ..replay import Model

MODELS: tuple[type[Model], ...] = ()
