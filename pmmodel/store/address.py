"""Where an output folder is."""

import re
from pathlib import Path

from pmmodel.common.s3 import is_s3
from pmmodel.store.bucket import Bucket
from pmmodel.store.disk import Disk
from pmmodel.store.place import Out, Place


def full_address(out: Out) -> str:
    """An absolute path or an S3 address. Any other address is refused."""
    return text if is_s3(text := _as_typed(out)) else str(Path(out).absolute())


def place_of(out: Out) -> Place:
    return Bucket(text) if is_s3(text := _as_typed(out)) else Disk(Path(out))


def _as_typed(out: Out) -> str:
    """A `Path` makes `s3:/plans` of `s3://plans`."""
    return re.sub(r"^([A-Za-z][\w+.-]+):(?:/(?!/)|$)", r"\1://", str(out))
