"""Built-in readers of other people's formats."""

from ..reading import Reader

FEED_READERS: tuple[Reader, ...] = ()
