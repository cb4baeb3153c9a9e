"""Make known how an attempt at a month ended: in status.json, and to `[notify]`."""

import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from pmmodel.common.decoding import decode
from pmmodel.common.display import count
from pmmodel.common.months import Month, label, month_at, parse_month
from pmmodel.common.panics import panics_as_errors
from pmmodel.common.problems import InputError
from pmmodel.common.secrets import scrub
from pmmodel.common.waiting import deadline, within
from pmmodel.pipeline.notify import notify
from pmmodel.present.agenda import split_warnings
from pmmodel.present.console import tell, tell_warnings
from pmmodel.present.summary import headlines
from pmmodel.settings.load import Project
from pmmodel.settings.project import LONGEST_DEADLINE_MINUTES, Settings
from pmmodel.settings.section import listed
from pmmodel.store.folder import Store
from pmmodel.store.place import Out
from pmmodel.store.run import Run
from pmmodel.store.status import STATUS, clear_due, write_status

When = Month | str | date | None
"""A month in any form, or a moment in it. None is now."""

SHARE_SECONDS = 60.0  # a folder that does not answer must not keep the news from going out


def record_success(store: Store, run: Run) -> None:
    with _only_warning():
        write_status(store, run.month, run_id=run.run_id)
        clear_due(store, run.month)


def notify_success(project: Project, run: Run, folder_warnings: list[str]) -> None:
    """Warnings come first, since a service may show only the start of a message."""
    if urls := project.settings.notify.urls:
        new, known = split_warnings(run)
        warnings = [*folder_warnings, *new, *(f"(as last month) {warning}" for warning in known)]
        title = f"pmmodel published {label(run.month)} for {name_of(project.path)}"
        title += f", with {count(len(warnings), 'warning')}" if warnings else ""
        lines = [f"Run: {run.folder}", *(f"Warning: {warning}" for warning in warnings), *headlines(run)]
        notify(urls, title, lines, is_failure=False)


def name_of(path: Path) -> str:
    return f"{path.absolute().parent.name} {path.stem}"


class Failures:
    """Reports a project's failed attempts, also where the fault is in the project file itself."""

    def __init__(self, project: Project | Out | Mapping[str, Any], out: Out | None, is_scheduled: bool = False) -> None:
        self._stated: dict[str, Any] = {}
        is_file = False
        if isinstance(project, Project):
            self.path = project.path
            self._stated = project.settings.model_dump(include={"notify", "timezone", "deadline_minutes"})
        elif isinstance(project, Mapping):
            self.path, self._stated = Path("project"), dict(project)
        else:
            self.path = Path(project)
            with suppress(OSError):
                self._stated = within(SHARE_SECONDS, partial(_legible_settings, self.path), str(self.path))
                is_file = True
        self.out, self.is_scheduled = out or self.path.absolute().parent / "out", is_scheduled
        # Where a share is not mounted, a new folder in its place would hide that.
        self.may_create_out = is_scheduled and (bool(out) or is_file)
        self.before_ending: Callable[[str], None] = lambda cause: None

    @contextmanager
    def reported(self, when: When) -> Iterator[None]:
        try:
            with self.in_time(when), panics_as_errors():
                yield
        except Exception as error:
            self.report(when, _cause(error))
            raise
        except BaseException:
            self._record(self.month_of(when), "The run was stopped before it finished")
            raise

    def in_time(self, when: When) -> AbstractContextManager[None]:
        """At the project's deadline the run is reported, and ended unless it is part of somebody else's program."""
        minutes = self._stated.get("deadline_minutes")
        if not (isinstance(minutes, int | float) and 0 < minutes <= LONGEST_DEADLINE_MINUTES):
            minutes = Settings.model_fields["deadline_minutes"].default

        def overrun(ends: bool) -> None:
            cause = (
                f"The run {'was stopped' if ends else 'has not finished'} at its deadline of {minutes:g} minutes. "
                "Look for a share, database or worker that does not answer, or raise deadline_minutes"
            )
            if not self.is_scheduled:
                tell(f"{cause}.")
            self.report(when, cause)
            if ends:
                self.before_ending(cause)

        return deadline(60 * minutes, overrun)

    def report(self, when: When, cause: str) -> None:
        month = self.month_of(when)
        title = f"pmmodel could not plan {label(month)} for {name_of(self.path)}"
        if self.is_scheduled:  # otherwise the caller gets the error
            for line in [f"{title}:", *cause.splitlines()]:
                tell(line)
        self._record(month, cause)
        section = self._stated.get("notify")
        urls: Any = listed(section.get("urls", [])) if isinstance(section, Mapping) else []
        notify([url for url in urls if isinstance(url, str)], title, cause.splitlines(), is_failure=True)

    def month_of(self, when: When) -> Month:
        if isinstance(when, int):
            return when
        if when is not None and not isinstance(when, datetime):
            with suppress(InputError):
                return parse_month(when)
        moment = when if isinstance(when, datetime) else None
        try:
            return month_at(moment, self._stated["timezone"])
        except (KeyError, ValueError, TypeError, OSError):
            return month_at(moment, "UTC")

    def _record(self, month: Month, cause: str) -> None:
        def write() -> None:
            store = Store(self.out)
            if self.may_create_out or any(store.place.read(key) for key in (STATUS, "latest.json", "history.json")):
                write_status(store, month, cause=cause.encode(errors="backslashreplace").decode())

        with _only_warning(), suppress(InputError):  # such as a bad address, which is then the cause itself
            within(SHARE_SECONDS, write, str(self.out))


def _legible_settings(path: Path) -> dict[str, Any]:
    """The file's keys unchecked; if it is not even TOML, those of its `[notify]` section alone."""
    with suppress(InputError, tomllib.TOMLDecodeError):
        text, _ = decode(path.read_bytes(), path.name, None, remedy="")
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        return {"notify": tomllib.loads(text.partition("\n[notify]")[2].partition("\n[")[0])}
    return {}


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"{error if isinstance(error, OSError) else scrub(str(error))} ({type(error).__name__})"


@contextmanager
def _only_warning() -> Iterator[None]:
    """The outcome stands, whether or not it can be written down."""
    try:
        yield
    except (OSError, InputError) as error:
        tell_warnings([f"Cannot write {STATUS}: {error}"])
