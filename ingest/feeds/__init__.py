"""Built-in readers of other people's formats."""

from ..reading import Reader
from ..recorder import reader as recording
from . import fintraffic, sumo, td, vcd

# A recording comes first, since what it holds may look like any of the others.
FEED_READERS: tuple[Reader, ...] = (recording.READER, fintraffic.READER, sumo.READER, td.READER, vcd.READER)
