"""Make known how an attempt at a month ended: in status.json, and to `[notify]`."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pmmodel.common.decoding import decode
from pmmodel.common.months import Month, label, month_at, parse_month
from pmmodel.common.problems import InputError
from pmmodel.common.secrets import scrub
from pmmodel.pipeline.notify import notify
from pmmodel.present.console import tell, tell_warnings
from pmmodel.present.summary import headlines
from pmmodel.settings.load import Project
from pmmodel.settings.section import listed
from pmmodel.store.folder import Store
from pmmodel.store.place import Out
from pmmodel.store.run import Run
from pmmodel.store.status import STATUS, clear_due, write_status

When = Month | str | date | None
"""A month in any form, or a moment in it. None is now."""


def record_success(store: Store, run: Run) -> None:
    with _only_warning():
        write_status(store, run.month, run_id=run.run_id)
        clear_due(store, run.month)


def notify_success(project: Project, run: Run) -> None:
    if urls := project.settings.notify.urls:
        lines = [*headlines(run), f"Run: {run.folder}", *(f"Warning: {warning}" for warning in run.warnings)]
        notify(urls, f"pmmodel published {label(run.month)} for {name_of(project.path)}", lines, is_failure=False)


def name_of(path: Path) -> str:
    return f"{path.absolute().parent.name} {path.stem}"


class Failures:
    """Reports a project's failed attempts, also where the fault is in the project file itself."""

    def __init__(self, project: Project | Out | Mapping[str, Any], out: Out | None, is_scheduled: bool = False) -> None:
        if isinstance(project, Project):
            self.path, self._stated = project.path, project.settings.model_dump(include={"notify", "timezone"})
        elif isinstance(project, Mapping):
            self.path, self._stated = Path("project"), dict(project)
        else:
            self.path, self._stated = Path(project), _legible_settings(Path(project))
        self.out, self.is_scheduled = out or self.path.absolute().parent / "out", is_scheduled
        # Where a share is not mounted, a new folder in its place would hide that.
        self.may_create_out = is_scheduled and (bool(out) or self.path.is_file())

    @contextmanager
    def reported(self, when: When) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.report(when, _cause(error))
            raise
        except BaseException:
            self._record(self.month_of(when), "The run was stopped before it finished")
            raise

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
        with _only_warning(), suppress(InputError):  # such as a bad address, which is then the cause itself
            store = Store(self.out)
            if self.may_create_out or any(store.place.read(key) for key in (STATUS, "latest.json", "history.json")):
                write_status(store, month, cause=cause.encode(errors="backslashreplace").decode())


def _legible_settings(path: Path) -> dict[str, Any]:
    """The file's keys unchecked; if it is not even TOML, those of its `[notify]` section alone."""
    with suppress(OSError, InputError, tomllib.TOMLDecodeError):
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
