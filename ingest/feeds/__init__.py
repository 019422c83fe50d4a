"""Built-in readers of other people's formats."""

from ..reading import Reader
from . import fintraffic

FEED_READERS: tuple[Reader, ...] = (fintraffic.READER,)
