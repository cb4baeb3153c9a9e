"""Prefect servers of our own, on 127.0.0.1. Each ends with this process, however that ends."""

import atexit
import json
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
from filelock import FileLock

from pmmodel.common.problems import InputError, Problem
from pmmodel.flows.prefect_setup import reach_directly

_USUAL_PORT = 4200
_START_SECONDS = 300
_TEMPORARY = {
    "PREFECT__SERVER_EPHEMERAL": "1",  # as Prefect starts its own: no UI, and no scheduler
    "PREFECT__SERVER_FINAL": "1",
    "PREFECT_UI_ENABLED": "0",
    "PREFECT_SERVER_LOGGING_LEVEL": "ERROR",
    # A run uses no blocks. Without the second, a later server would take them for registered.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    # These two are still at work when the server stops, and then print pages of tracebacks.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
}


def temporary_server() -> "Server":
    """For runs that nobody watches."""
    program = ["uvicorn", "--factory", "prefect.server.api.server:create_app", "--log-level", "error"]
    return Server(program, [0], _TEMPORARY)


def lasting_server(port: int | None) -> "Server":
    """With the UI, the scheduler, and its history in Prefect's home folder."""
    return Server(["prefect", "server", "start"], [port] if port else [_USUAL_PORT, 0], {})


def log_path() -> Path:
    from prefect.settings import get_current_settings

    return get_current_settings().home / "pmmodel-server.log"


class Server:
    """Its process stands by until it is started. It is stopped at exit, after the last logs have gone to it."""

    def __init__(self, program: list[str], ports: list[int], defaults: dict[str, str]) -> None:
        self._program, self._ports = program, ports
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pmmodel.flows.server_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=defaults | os.environ,
            start_new_session=True,  # so it outlives Ctrl-C, until the run in progress has reported back
        )
        atexit.register(self.stop)

    def start(self) -> str:
        """Returns its address, once it answers there."""
        log = log_path()
        try:
            log.parent.mkdir(parents=True, exist_ok=True)
            log.open("ab").close()
        except OSError as error:
            cause = f"Prefect cannot keep its files here: {error.strerror}"
            remedy = "set PREFECT_HOME to a folder that you can write to, or use --no-prefect"
            raise InputError(Problem(str(log.parent), cause, remedy)) from None
        # Two first runs at once would both create the database.
        with FileLock(log.with_name("pmmodel-start.lock"), timeout=2 * _START_SECONDS):
            port = _free_port(self._ports)
            reach_directly(address := f"http://127.0.0.1:{port}/api")
            command = [*self._program, "--host", "127.0.0.1", "--port", str(port)]
            assert self.process.stdin
            with suppress(BrokenPipeError):  # it has ended, which is reported below
                os.write(self.process.stdin.fileno(), f"{json.dumps([command, address, str(log)])}\n".encode())
            deadline = time.monotonic() + _START_SECONDS
            with httpx.Client(trust_env=False) as client:
                while not _answers(client, address):
                    if self.process.poll() is not None or time.monotonic() > deadline:
                        raise ConnectionError(f"the Prefect server did not start; see {log}")
                    time.sleep(0.03)
        return address

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _free_port(ports: list[int]) -> int:
    for port in ports:
        with socket.socket() as probe, suppress(OSError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(("127.0.0.1", port))
            return int(probe.getsockname()[1])
    raise InputError(Problem("--port", f"port {ports[0]} is in use", "choose another"))


def _answers(client: httpx.Client, address: str) -> bool:
    try:
        return client.get(f"{address}/health").is_success
    except httpx.TransportError:
        return False
