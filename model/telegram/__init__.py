"""Telegrams on the rail: framing, and each bit traced to its circuit."""

from ..replay import Model

MODELS: tuple[type[Model], ...] = ()
