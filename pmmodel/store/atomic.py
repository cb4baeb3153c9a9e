"""The only way anything is written to an output folder: whole, or not at all."""

import os
import uuid
from pathlib import Path


def write_new(path: Path, data: bytes) -> None:
    with path.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def move_into_place(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
    sync_folder(target.parent)


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def scratch_path(out: Path) -> Path:
    """A new name on the same disk as `out`, where no dashboard looks."""
    folder = out / ".scratch"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / uuid.uuid4().hex


def replace_file(out: Path, target: Path, data: bytes) -> None:
    draft = scratch_path(out)
    try:
        write_new(draft, data)
        move_into_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)
