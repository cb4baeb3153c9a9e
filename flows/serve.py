"""Plan a project every month, from one long-running process."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from pmmodel.common.problems import InputError, Problem
from pmmodel.flows.monthly import monthly_plan
from pmmodel.flows.prefect_setup import configured_server, using_server
from pmmodel.present.console import tell
from pmmodel.settings.load import Project

_USUAL_PORT = 4200
_START_SECONDS = 300


def serve(project: Project, out: Path | None, cron: str, port: int | None) -> None:
    timezone = project.settings.timezone
    try:
        schedule = Cron(cron, timezone=timezone)
    except ValueError:
        raise InputError(Problem("--cron", f"{cron!r} is not a cron schedule", 'write it like "0 6 1 * *"')) from None
    # Two projects on one server must not take over each other's deployment.
    name = f"{_slug(project.folder.name)}-{_slug(project.path.stem)}-{project.fingerprint}"
    with ExitStack() as stack:
        if configured_server() is None:
            stack.enter_context(using_server(stack.enter_context(local_server(port))))
        settings = get_current_settings()
        print(f"Prefect UI: {settings.ui_url or str(settings.api.url).removesuffix('/api')}", flush=True)
        print(
            f"Deployment {monthly_plan.name}/{name} plans on the schedule {cron!r} ({timezone}). Ctrl-C stops.",
            flush=True,
        )
        with suppress(KeyboardInterrupt):
            monthly_plan.serve(
                name=name,
                schedule=schedule,
                parameters={"project": str(project.path), "out": str(out.absolute()) if out else None},
                global_limit=1,
                limit=1,
                pause_on_shutdown=False,  # a month missed while stopped is planned at the next start
                print_starting_message=False,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
    tell("Stopped.")


def _slug(name: str) -> str:
    return "".join(letter if letter.isalnum() else "-" for letter in name)


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [_USUAL_PORT, 0]:
        with socket.socket() as probe, suppress(OSError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(("127.0.0.1", port))
            return int(probe.getsockname()[1])
    raise InputError(Problem("--port", f"port {wanted} is in use", "choose another"))


@contextmanager
def local_server(port: int | None) -> Iterator[str]:
    """A Prefect server on 127.0.0.1, with its history in Prefect's home folder. Yields its API address."""
    port, home = _free_port(port), get_current_settings().home
    address, log_path = f"http://127.0.0.1:{port}/api", home / "pmmodel-server.log"
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    home.mkdir(parents=True, exist_ok=True)
    tell(f"Starting a Prefect server; its history and log are in {home}")
    with log_path.open("ab") as log:
        # In its own session it outlives Ctrl-C, until the run in progress has reported back.
        server = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=os.environ | {"PREFECT_API_URL": address},
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not _answers(address):
            if server.poll() is not None or time.monotonic() > deadline:
                raise ConnectionError(f"the Prefect server did not start; see {log_path}")
            time.sleep(0.2)
        yield address
    finally:
        server.terminate()
        try:
            server.wait(20)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def _answers(address: str) -> bool:
    try:
        return httpx.get(f"{address}/health", trust_env=False).is_success
    except httpx.TransportError:
        return False
