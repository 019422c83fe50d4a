"""Train-number setting over the telemeter and transponder links."""

from ..replay import Model

MODELS: tuple[type[Model], ...] = ()
