"""How a stage hands its heavy work to whatever workers there are."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Work(Generic[Job, Result]):
    """Each job carries all that it needs, so a worker may be on another machine."""

    title: str
    function: Callable[[Job], Result]
    jobs: Iterable[Job]  # made only as they are needed
    count: int
    python_seconds: float = 0.0  # roughly, in all: the time for which threads would have to take turns


class Executor(Protocol):
    def __call__(self, work: Work[Job, Result]) -> Iterator[Result]:
        """The results, in the order of the jobs."""


def in_this_thread(work: Work[Job, Result]) -> Iterator[Result]:
    return map(work.function, work.jobs)
