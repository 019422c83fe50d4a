"""Offsets and drift between recorders' clocks."""

from ...ingest.folder import CaseFolder
from ...ingest.manifest import Clocks, Source
from ...model.site import Site
from .by_hand import corrections_by_hand


def settle_clocks(folder: CaseFolder, sources: list[Source], site: Site, reference: str | None) -> Clocks:
    """The corrections to replay with. `reference` names the source to align the others to."""
    return Clocks(corrections=corrections_by_hand(sources, site))
