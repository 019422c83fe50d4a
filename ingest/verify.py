"""A case checked against the hashes in its manifest."""

import logging
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from ..model.errors import RailtraceError
from .digests import hash_file
from .folder import MANIFEST, CaseFolder
from .manifest import DamagedManifest, Source, is_sealed
from .originals import original_path

progress = logging.getLogger(__name__)


@dataclass
class Verdict:
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    stored_files: int = 0
    sources: int = 0


def verify_case(path: Path) -> Verdict:
    folder = CaseFolder(path)
    if not (path / MANIFEST).is_file():
        return Verdict([f"{path / MANIFEST} is missing."])
    try:
        manifest = folder.read_manifest()
    except DamagedManifest as error:
        return Verdict([str(error)])
    except RailtraceError:
        # A changed byte can also pass for a newer format, but then the seal is broken too.
        if is_sealed((path / MANIFEST).read_bytes()):
            raise
        return Verdict([f"{path / MANIFEST} has been changed."])

    verdict = Verdict()
    if not is_sealed((path / MANIFEST).read_bytes()):
        verdict.problems.append(f"{path / MANIFEST} has been changed.")
    owners = {file.path: each.name for each in manifest.sources for file in (*each.parts, each.kept) if file}
    for stored in manifest.stored_files():
        progress.info("Checking %s", stored.path)
        verdict.stored_files += 1
        file = folder.locate(stored)
        if not folder.is_whole(stored):
            state = "has been changed" if file.is_file() else "is missing"
            held = (
                f"It came from {owners[stored.path]}." if stored.path in owners else "An audit rebuilds it."
            )
            verdict.problems.append(f"{file} {state}. {held}")

    hash_once = cache(hash_file)
    for source in filter(lambda source: source.sha256, manifest.sources):
        progress.info("Checking %s", source.name)
        original = original_path(folder, source)
        if original is None:
            kept = "; the case holds a copy" if source.kept else ", so it was not checked"
            verdict.notes.append(f"{source.name} is no longer at {source.path}{kept}.")
            continue
        verdict.sources += 1
        if hash_once(original, source.size) != source.sha256:
            verdict.problems.append(f"{original} has been changed since it was read as {source.name}.")
        elif growth := original.stat().st_size - source.size:
            _note_growth(verdict, source, f"{original} has grown by {growth:,} bytes since it was read.")
    return verdict


def _note_growth(verdict: Verdict, source: Source, message: str) -> None:
    # A recording is meant to grow, and has hashes of its own.
    (verdict.notes if source.reader == "recording" else verdict.problems).append(message)
