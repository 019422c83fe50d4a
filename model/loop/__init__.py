"""Loop ATC/TD: ID tables rebuilt from polls, roll calls and replies."""

from ..replay import Model

MODELS: tuple[type[Model], ...] = ()
