"""An output folder that can be used again, and in which nothing else is ever touched."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..model.errors import RailtraceError

LEDGER = ".railtrace-made"
"""Lists what earlier runs made here, one relative path a line."""


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RailtraceError(
            f"Cannot write in {folder}: {error.strerror or error}. Choose another folder."
        ) from None


def claim(folder: Path, names: Sequence[str]) -> None:
    """Note that these paths are about to be made. Refuses if one exists and is someone else's."""
    ours = _listed(folder)
    for name in names:
        path = folder / name
        if path.is_symlink() or (path.exists() and name not in ours):
            raise RailtraceError(f"{path} exists and railtrace did not make it. Choose another folder.")
    with writing_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _list(folder, ours | set(names))


def remove_own_files(folder: Path, subfolder: str) -> None:
    """Delete the files that earlier runs made directly in this subfolder."""
    ours = _listed(folder)
    old = {name for name in ours if Path(name).parent == Path(subfolder)}
    for name in old:
        if (folder / name).is_file():
            (folder / name).unlink()
    _list(folder, ours - old)


def _listed(folder: Path) -> set[str]:
    ledger = folder / LEDGER
    return set(ledger.read_text("utf-8", "replace").splitlines()) if ledger.is_file() else set()


def _list(folder: Path, names: set[str]) -> None:
    (folder / LEDGER).write_text("".join(f"{name}\n" for name in sorted(names)), "utf-8")
