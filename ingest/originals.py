"""A source's original bytes: finding them again, keeping a copy, and quoting lines."""

import gzip
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .digests import blocks_of, hash_file
from .folder import CaseFolder
from .manifest import Source, Stored
from .reading import LogFile


def original_path(folder: CaseFolder, source: Source) -> Path | None:
    """Where the file is now, changed or not: where it lay relative to the case, or else where it was."""
    places = [(folder.base or folder.root) / source.relative_path, Path(source.path)]
    present = [place.resolve() for place in places if place.is_file()]
    return next(
        (place for place in present if place.stat().st_size == source.size), next(iter(present), None)
    )


def keep_original(folder: CaseFolder, path: Path, size: int) -> Stored:
    with folder.aside() as (aside, file):
        with gzip.GzipFile(filename="", fileobj=file, mode="wb", compresslevel=3, mtime=0) as packed:
            for block in blocks_of(path, size):
                packed.write(block)
        file.flush()
        return folder.adopt(aside, file, "sources", "gz", hash_file(aside))


@contextmanager
def open_original(folder: CaseFolder, source: Source) -> Iterator[LogFile | None]:
    """The file as it was ingested, or None if it is gone or changed and no copy was kept."""
    path = original_path(folder, source)
    if path and hash_file(path, source.size) == source.sha256:
        yield LogFile(source.name, path, source.member)
    elif source.kept and folder.is_whole(source.kept):
        with tempfile.TemporaryDirectory(prefix="railtrace-") as scratch:
            copy = Path(scratch) / Path(source.path).name
            with gzip.open(folder.locate(source.kept)) as packed, copy.open("wb") as file:
                shutil.copyfileobj(packed, file)
            yield LogFile(source.name, copy, source.member)
    else:
        yield None
