"""A sort for compiled code, since NumPy's take seconds to compile."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from pmmodel.jit.compiling import inner


def sorter(goes_before: Callable[[Any, Any], bool]) -> Callable[[Any, NDArray[Any], int, int], None]:
    """A Shell sort of `order[start:end]`, which are places in `rows`."""

    @inner
    def sort(rows: Any, order: NDArray[Any], start: int, end: int) -> None:
        gap = (end - start) // 2
        while gap:
            for place in range(start + gap, end):
                moving = order[place]
                while place >= start + gap and goes_before(rows[moving], rows[order[place - gap]]):
                    order[place], place = order[place - gap], place - gap
                order[place] = moving
            gap = 1 if gap == 2 else int(gap / 2.2)

    return sort
