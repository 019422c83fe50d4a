"""Adding logs to a case: which are new, which must be read again, and when it is committed."""

import logging
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..model.errors import RailtraceError
from ..model.site import Site
from .digests import hash_file, hashing
from .folder import CaseFolder
from .manifest import Manifest, Source
from .maps import load_map, map_for
from .originals import keep_original, open_original
from .overlaps import drop_overlaps
from .reading import LogFile, MapFile, ReadOptions
from .store import StoreJob, cannot_open, store_log

RunJobs = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like the built-in map, which is what a local run uses."""

COMMIT_EVERY_SECONDS = 2

log = logging.getLogger(__name__)


def add_logs(
    folder: CaseFolder,
    manifest: Manifest,
    logs: Sequence[LogFile],
    maps: Sequence[MapFile],
    site: Site,
    run: RunJobs,
) -> None:
    with ExitStack() as originals:
        plan = _Plan(folder, manifest.sources, site, tuple(logs))
        for file in logs:
            plan.offer(file, map_for(file, maps))
        plan.reread_what_is_outdated(originals)

        # A source that is being replaced must not be missing from any commit.
        replaces = any(source.number in plan.jobs and source.parts for source in manifest.sources)
        manifest.sources = [source for source in manifest.sources if source.number not in plan.jobs]
        committed = time.monotonic()
        for source in run(store_log, [plan.jobs[number] for number in sorted(plan.jobs)]):
            drop_overlaps(folder, source, manifest.sources)
            manifest.sources.append(source)
            if not replaces and time.monotonic() - committed > COMMIT_EVERY_SECONDS:
                folder.commit(manifest)
                committed = time.monotonic()
    manifest.sources.sort(key=lambda source: source.number)


def keep_sources(folder: CaseFolder, manifest: Manifest) -> None:
    copies = {source.sha256: source.kept for source in manifest.sources if source.kept}
    for source in manifest.sources:
        if source.sha256 and source.sha256 not in copies:
            log.info("Keeping a copy of %s", source.name)
            with open_original(folder, source) as original:
                if original is None:
                    log.warning("%s is gone or has changed, so no copy of it was kept.", source.name)
                    continue
                copies[source.sha256] = keep_original(folder, original.path, source.size)
        source.kept = copies.get(source.sha256)


class _Plan:
    def __init__(
        self, folder: CaseFolder, sources: list[Source], site: Site, logs: tuple[LogFile, ...]
    ) -> None:
        self.folder, self.sources, self.site, self.logs = folder, sources, site, logs
        self.jobs: dict[int, StoreJob] = {}
        self.by_place = {(source.path, source.member): source for source in sources}
        self.by_content = {(source.sha256, source.member): source for source in sources if source.sha256}
        self.names = {source.name for source in sources}
        self.next_number = max((source.number for source in sources), default=0) + 1
        self.hashes: dict[Path, str] = {}
        self.sizes = Counter([*(source.size for source in sources), *(_size(file.path) for file in logs)])
        self.rereads = False

    def offer(self, file: LogFile, map_file: MapFile | None) -> None:
        found = self._identify(file)
        same_place = self.by_place.get((found.path, found.member))
        known = self.by_content.get((found.sha256, found.member))
        if known and known.number in self.jobs:
            log.warning("%s is the same as %s, and was read once.", file.name, known.name)
        elif known and not (known.error or (map_file and map_file.text != known.map_text)):
            known.path, known.relative_path, known.modified_ns = (
                found.path,
                found.relative_path,
                found.modified_ns,
            )
        elif old := known or (same_place if same_place and _continues(found, same_place) else None):
            self.rereads |= bool(known and known.parts)
            found.number, found.name, found.kept = old.number, old.name, old.kept if known else None
            self._add(file, map_file or self._map_of(old), found)
        else:
            found.number, found.name = self.next_number, self._free_name(file, found)
            self.next_number += 1
            self._add(file, map_file, found)

    def reread_what_is_outdated(self, originals: ExitStack) -> None:
        """Files placed in another zone, and those that left rows to a file that is now read differently."""
        moved = {source.number for source in self.sources if source.zone not in (None, self.site.timezone)}
        for source in self.sources:
            leans = source.duplicate and (moved or self.rereads)
            if source.number in self.jobs or not (source.number in moved or leans):
                continue
            if (file := originals.enter_context(open_original(self.folder, source))) is None:
                raise RailtraceError(
                    f"{source.name} must be read again, as a zone or map has changed, but is no longer "
                    f"at {source.path} as it was. Put it back, or ingest the logs into a new case."
                )
            identity = {
                "number",
                "name",
                "path",
                "relative_path",
                "member",
                "size",
                "modified_ns",
                "sha256",
                "kept",
            }
            self._add(file, self._map_of(source), Source(**source.model_dump(include=identity)))

    def _add(self, file: LogFile, map_file: MapFile | None, source: Source) -> None:
        if map_file:
            source.map_path, source.map_text = str(map_file.path.resolve()), map_file.text
        if source.sha256:
            self.by_content[source.sha256, source.member] = source
        self.names.add(source.name)
        self.jobs[source.number] = StoreJob(
            self.folder, file, ReadOptions(self.site, map_file, self.logs), source
        )

    def _identify(self, file: LogFile) -> Source:
        path = file.path.resolve()
        found = Source(number=0, name=file.name, path=str(path), member=file.member)
        found.relative_path = _relative(path, self.folder.base or self.folder.root)
        if file.path.exists() and not file.path.is_file():
            found.error = "It is a pipe or a device. Save it to a file, or log it with: railtrace record"
            return found
        try:
            status = path.stat()
            found.size, found.modified_ns = status.st_size, status.st_mtime_ns
            # Hashing a year of old logs again each night would cost more than reading the new day.
            seen = self.by_place.get((found.path, found.member))
            if seen and seen.sha256 and (seen.size, seen.modified_ns) == (found.size, found.modified_ns):
                self.hashes[path] = seen.sha256
        except OSError as error:
            found.error = cannot_open(error)
        # With a size of its own it is no copy, and can be hashed while it is being read.
        if self.sizes[found.size] != 1:
            self._hashed(found)
        return found

    def _hashed(self, found: Source) -> str:
        path = Path(found.path)
        try:
            if not found.error and path not in self.hashes:
                log.info("Hashing %s", found.name)
                with hashing(path, found.size) as digest:
                    self.hashes[path] = digest.result()
        except OSError as error:
            found.error = cannot_open(error)
        found.sha256 = self.hashes.get(path, "")
        return found.sha256

    def _free_name(self, file: LogFile, found: Source) -> str:
        steps = file.path.resolve().parts
        above = steps[-file.name.count("/") - 2 :][0]

        def names() -> Iterator[str]:
            yield file.name
            yield f"{above}/{file.name}"
            yield f"{self._hashed(found)[:8]}/{file.name}"
            yield f"{found.number}/{file.name}"

        # A name from another system's archive may not be UTF-8.
        printable = (os.fsencode(name).decode(errors="backslashreplace") for name in names())
        return next(name for name in printable if name not in self.names)

    def _map_of(self, source: Source) -> MapFile | None:
        if source.map_path is None or source.error:
            return None
        if not Path(source.map_path).is_file():
            raise RailtraceError(
                f"{source.name} was read with {source.map_path}, which is gone. Give it with --map."
            )
        return load_map(Path(source.map_path))


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except OSError:
        return None


def _continues(found: Source, old: Source) -> bool:
    """Whether a file takes the place of what was at its path: that was unreadable, or it has only grown."""
    if old.error:
        return True
    return not found.error and found.size > old.size and hash_file(Path(found.path), old.size) == old.sha256


def _relative(path: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(path, start.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return ""
