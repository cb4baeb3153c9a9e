"""Plan a project every month, from one long-running process."""

import asyncio
import os
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, cast
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from pmmodel.common.display import some
from pmmodel.common.months import label
from pmmodel.common.problems import InputError, Problem
from pmmodel.common.waiting import within
from pmmodel.flows import SERVED
from pmmodel.flows.monthly import monthly_plan
from pmmodel.flows.prefect_setup import configured_server, shown, use_server
from pmmodel.flows.recovery import clear_dead_runs, missing_months
from pmmodel.flows.servers import Server, lasting_server, log_path
from pmmodel.pipeline.notify import check_urls, notify
from pmmodel.pipeline.outcome import SHARE_SECONDS, name_of
from pmmodel.present.console import tell
from pmmodel.settings.example import DAILY
from pmmodel.settings.load import Project
from pmmodel.store.address import full_address
from pmmodel.store.folder import Store
from pmmodel.store.place import Out

_LOOK_SECONDS, _LONGEST_OUTAGE_SECONDS = 5, 60


def serve(project: Project, out: Out | None, cron: str, port: int | None) -> None:
    timezone = project.settings.timezone
    try:
        schedules = [Cron(cron, timezone=timezone), Cron(DAILY, timezone=timezone, parameters={"only_missing": True})]
    except ValueError:
        raise InputError(Problem("--cron", f"{cron!r} is not a cron schedule", 'write it like "0 6 1 * *"')) from None
    check_urls(project.settings.notify.urls)
    # Two projects on one server must not take over each other's deployment.
    name = f"{_slug(project.folder.name)}-{_slug(project.path.stem)}-{project.fingerprint}"
    server, address = None, configured_server()
    if address is None:
        tell(f"Starting a Prefect server; its history and log are in {log_path().parent}")
        use_server(address := (server := lasting_server(port)).start())
    os.environ[SERVED] = "1"
    with suppress(KeyboardInterrupt):
        # One run at a time by this runner's own limit. The server's slot would stay taken after a kill.
        runner = Runner(name, limit=1, pause_on_shutdown=False)
        deployment_id = runner.add_flow(
            monthly_plan,
            name=name,
            schedules=cast(Any, schedules),
            parameters={"project": str(project.path), "out": full_address(out) if out else None, "cron": cron},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        _recover(cast(UUID, deployment_id), project, out, cron)
        print(shown(f"Prefect UI: {get_current_settings().ui_url or address.removesuffix('/api')}"))
        print(
            f"Deployment {monthly_plan.name}/{name} plans on the schedule {cron!r} ({timezone}). Ctrl-C stops.",
            flush=True,
        )
        threading.Thread(target=_watch, args=(server, runner, project), daemon=True).start()
        asyncio.run(runner.start())
    tell("Stopped.")


def _slug(name: str) -> str:
    return "".join(letter if letter.isalnum() else "-" for letter in name)


def _recover(deployment_id: UUID, project: Project, out: Out | None, cron: str) -> None:
    clear_dead_runs(deployment_id, timedelta(0))
    with get_client(sync_client=True) as client:
        client.update_deployment(deployment_id, DeploymentUpdate(concurrency_limit=None))  # 0.1.0 set one
        with suppress(InputError, OSError):  # the run will report it
            store = Store(out or project.default_out)
            look = partial(missing_months, store, cron, project.settings.timezone, datetime.now(UTC))
            if not (missing := within(SHARE_SECONDS, look, str(store.out))):
                return
            tell(f"Making up {some(map(label, missing))}")
        client.create_flow_run_from_deployment(deployment_id, parameters={"only_missing": True})


def _watch(server: Server | None, runner: Runner, project: Project) -> None:
    """End the process when its server is gone, so that whatever keeps it running can start it again."""
    if server:
        server.process.wait()
        cause = f"the Prefect server has died; see {log_path()}"
    else:
        cause = _lasting_outage()
    if not runner.stopping and threading.main_thread().is_alive():
        tell(f"Stopped: {cause}.")
        lines = [f"No month is planned until `pmmodel serve` is started again: {cause}."]
        notify(project.settings.notify.urls, f"pmmodel serve has stopped for {name_of(project.path)}", lines, True)
        os._exit(1)  # Prefect's own way out would wait minutes for that server


def _lasting_outage() -> str:
    answered, told = time.monotonic(), False
    while True:
        time.sleep(_LOOK_SECONDS)
        try:
            configured_server()
            answered, told = time.monotonic(), False
        except ConnectionError as error:
            if time.monotonic() - answered > _LONGEST_OUTAGE_SECONDS:
                return str(error)
            if not told:
                tell(f"The Prefect server does not answer; trying for {_LONGEST_OUTAGE_SECONDS} s")
            told = True
