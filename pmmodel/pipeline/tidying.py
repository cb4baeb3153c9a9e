"""What a scheduled run does when it has no month to plan."""

from pmmodel.common.months import Month
from pmmodel.common.problems import InputError
from pmmodel.pipeline import stages
from pmmodel.pipeline.notify import notify
from pmmodel.pipeline.outcome import name_of
from pmmodel.present.console import tell
from pmmodel.settings.load import Project
from pmmodel.store.copies import settle
from pmmodel.store.folder import Store
from pmmodel.store.index import Index
from pmmodel.store.status import STATUS, due_months, has_failed, write_status


def tidy_up(project: Project, store: Store, now: Month) -> None:
    """Replace the copies that lag behind, and withdraw the report of a failure whose cause is gone."""
    if (index := Index(store.place)).months and (index.held_files or not index.is_settled):
        with store.locked(tell):
            settle(store.place)
        store.require_current_tables()
    if not has_failed(store) or now in due_months(store):
        return
    try:
        stages.check_exports(stages.read_records(project, now), store.out)
    except (InputError, OSError):  # the failure stands, and has been reported
        return
    with store.locked(tell):
        if run := store.last_run():
            write_status(store, run.month, run_id=run.run_id)
        else:
            store.place.delete([STATUS])
    lines = ["The project and its records can be read again, and no month is missing. No plan was changed."]
    notify(project.settings.notify.urls, f"pmmodel works again for {name_of(project.path)}", lines, is_failure=False)
