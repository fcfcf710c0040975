"""Writes a command's output whole or not at all, and never over a file of the user's.

A hidden manifest in the folder holds the hash of each file that gmpc wrote. A file that still
has that hash is gmpc's to replace or remove. Every other file is the user's.
"""

from __future__ import annotations

import hashlib
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import TypedDict

from ..model.errors import InputError

MANIFEST = ".gmpc-files.json"


class _Entry(TypedDict):
    owner: str
    sha256: str


@contextmanager
def output_folder(
    path: str | os.PathLike[str],
    force: bool = False,
    names: Iterable[str] = (),
    *,
    owner: str = "gmpc",
) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `path` if the block ends without an error.

    `names` are the relative paths known to be written, so that a clash is refused before the
    work and not after it. `force` allows replacing a user's file, but never a folder. Unchanged
    files that the same `owner` wrote earlier and does not write now are removed.
    """
    if not os.fspath(path):
        raise InputError("the output folder's name is empty; use . for the current folder")
    folder = Path(path)
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder; choose another --out")
    _refuse_clashes(folder, names, force)
    try:
        # On the destination's file system, so that each move is a rename.
        work = tempfile.TemporaryDirectory(prefix=".gmpc-scratch-", dir=nearest)
    except OSError as error:
        raise InputError(
            f"cannot write in {nearest}: {error.strerror}; choose another --out"
        ) from None
    with work:
        new, old = Path(work.name, "new").absolute(), Path(work.name, "old").absolute()
        new.mkdir()
        yield new
        _publish(new, old, folder, force, owner)


def _publish(new: Path, old: Path, folder: Path, force: bool, owner: str) -> None:
    written = {
        file.relative_to(new).as_posix(): _Entry(owner=owner, sha256=_digest(file))
        for file in sorted(new.rglob("*"))
        if file.is_symlink() or not file.is_dir()
    }
    _refuse_clashes(folder, written, force)
    earlier = {
        name: entry
        for name, entry in _read_manifest(folder).items()
        if name not in written and _unchanged(folder / name, entry)
    }
    stale = [name for name, entry in earlier.items() if entry["owner"] == owner]
    kept = {name: entry for name, entry in earlier.items() if entry["owner"] != owner}
    (new / MANIFEST).write_text(json.dumps(kept | written, indent=1) + "\n", encoding="utf-8")

    moves = [(folder / name, old / name) for name in stale]
    for name in [*written, MANIFEST]:
        if os.path.lexists(folder / name):
            moves.append((folder / name, old / name))
        moves.append((new / name, folder / name))
    _move_all(moves)
    for name in stale:
        for parent in PurePosixPath(name).parents[:-1]:
            with suppress(OSError):  # Only an empty folder is removed.
                (folder / parent).rmdir()


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those that were made."""
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            done.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(done):
            if not os.path.lexists(source):
                with suppress(OSError):
                    target.replace(source)
        raise


def _refuse_clashes(folder: Path, names: Iterable[str], force: bool) -> None:
    manifest = _read_manifest(folder)
    for name in names:
        file = folder / name
        for parent in PurePosixPath(name).parents[:-1]:
            if os.path.lexists(folder / parent) and not (folder / parent).is_dir():
                raise InputError(
                    f"{folder / parent} is in the way of a folder; move it or choose another --out"
                )
        if file.is_dir() and not file.is_symlink():
            raise InputError(f"{file} is a folder; move it or choose another --out")
        if force or not os.path.lexists(file):
            continue
        if name in manifest and _unchanged(file, manifest[name]):
            continue
        why = "has changed since gmpc wrote it" if name in manifest else "was not written by gmpc"
        raise InputError(f"{file} {why}; choose another --out, or pass --force to replace it")


def _read_manifest(folder: Path) -> dict[str, _Entry]:
    """A missing or damaged manifest claims no file, and none claims a file outside its folder."""
    try:
        tree = json.loads((folder / MANIFEST).read_bytes())
        return {
            name: _Entry(owner=entry["owner"], sha256=entry["sha256"])
            for name, entry in tree.items()
            if not Path(name).is_absolute() and ".." not in Path(name).parts
        }
    except (OSError, ValueError, AttributeError, KeyError, TypeError):
        return {}


def _unchanged(file: Path, entry: _Entry) -> bool:
    return (file.is_symlink() or file.is_file()) and _digest(file) == entry["sha256"]


def _digest(file: Path) -> str:
    if file.is_symlink():
        return hashlib.sha256(b"link to " + bytes(file.readlink())).hexdigest()
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
