"""Which files a path stands for: one, all in a folder, or all that fit `*`, `**`, `?` and `{name}`."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

_WILDCARD = re.compile(r"(\*\*/|\*\*$|\*|\?|\{\w+\})")
_MEANINGS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}


@dataclass(frozen=True)
class PathPattern:
    """`base` is the folder above the first wildcard. Without a wildcard, all below it fits."""

    base: str
    rest: str

    @classmethod
    def of(cls, path: str) -> "PathPattern":
        path = path.replace(os.sep, "/")
        if not (first := _WILDCARD.search(path)):
            return cls(path.rstrip("/") + "/", "**")
        cut = path.rfind("/", 0, first.start()) + 1
        return cls(path[:cut], path[cut:])

    def select(self, names: Iterable[str]) -> dict[str, dict[str, str]]:
        """Those that fit among names below `base`, in order, each with what stands for every `{name}`."""
        expression = ""
        for piece in _WILDCARD.split(self.rest):
            if re.fullmatch(r"\{[^\W\d]\w*\}", piece):
                name = piece[1:-1]
                expression += f"(?P={name})" if f"(?P<{name}>" in expression else f"(?P<{name}>[^/]+?)"
            else:
                expression += _MEANINGS.get(piece) or re.escape(piece)
        # Such files belong to the programs that wrote the others: _SUCCESS, .crc, an open workbook's ~$ twin.
        visible = (name for name in sorted(names) if not re.search(r"(^|/)([._]|~\$)", name))
        return {name: found.groupdict() for name in visible if (found := re.fullmatch(expression, name, re.I))}

    def names_below(self, folder: Path) -> Iterator[str]:
        """The files below `base` in a local folder, no deeper than can fit."""
        top = folder / self.base
        for place, folders, files in os.walk(top, onerror=_raise, followlinks=True):
            inner = Path(place).relative_to(top)
            if "**" not in self.rest and len(inner.parts) >= self.rest.count("/"):
                folders.clear()
            yield from ((inner / name).as_posix() for name in files)


def _raise(error: OSError) -> None:
    raise error


def names_several(folder: Path, path: str) -> bool:
    """A file that has the very name wins over the pattern."""
    whole = folder / path
    return not os.path.isfile(whole) and (os.path.isdir(whole) or bool(_WILDCARD.search(path)))  # noqa: PTH112, PTH113
