"""Which errors are worth another try, and when."""

import errno
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from pmmodel.present.console import tell

P = ParamSpec("P")
T = TypeVar("T")

RETRY_DELAYS = [1.0, 4.0, 15.0]
_LASTING = (
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EFBIG,
    errno.EROFS,
    errno.EACCES,
    errno.EPERM,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EEXIST,
)


def may_pass(error: BaseException) -> bool:
    """Only an I/O error is worth another try, and not a full or forbidden disk."""
    return isinstance(error, OSError) and error.errno not in _LASTING


def retried(stage: Callable[P, T]) -> Callable[P, T]:
    def attempts(*arguments: P.args, **options: P.kwargs) -> T:
        for delay in RETRY_DELAYS:
            try:
                return stage(*arguments, **options)
            except OSError as error:
                if not may_pass(error):
                    raise
                tell(f"Could not {stage.__name__.replace('_', ' ')} ({error}); trying again in {delay:g} s")
                time.sleep(delay)
        return stage(*arguments, **options)

    return attempts
