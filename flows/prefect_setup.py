"""Prefect as the command line needs it: quiet, and with a server that starts by itself."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from pmmodel.common.problems import InputError, Problem

_TEMPORARY_SERVER = {
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": 300,
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    # These two are still at work when the server stops, and then print pages of tracebacks.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED": False,
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": False,
}


def keep_quiet() -> None:
    """Logs still reach the server. Call before importing Prefect."""
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")


def configured_server() -> str | None:
    """The address of the user's own server, once it has answered."""
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    if address := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                remedy = "start that server, or unset PREFECT_API_URL in the environment and your Prefect profile"
                raise ConnectionError(f"the Prefect server at {address} does not answer ({error}); {remedy}")
    return address


@contextmanager
def using_server(address: str) -> Iterator[None]:
    """Worker processes and served runs inherit the address."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: address}):
        yield


@contextmanager
def temporary_server() -> Iterator[None]:
    """Prefect stops the server when the process ends, after the last logs have gone to it."""
    import prefect.settings
    from filelock import FileLock
    from prefect.server.api.server import SubprocessASGIServer

    home = prefect.settings.get_current_settings().home
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        remedy = "set PREFECT_HOME to a folder that you can write to, or use --no-prefect"
        raise InputError(Problem(str(home), f"Prefect cannot keep its files here: {error.strerror}", remedy)) from None
    defaults = {getattr(prefect.settings, name): value for name, value in _TEMPORARY_SERVER.items()}
    server = SubprocessASGIServer()
    # Two first runs at once would both create Prefect's database.
    with FileLock(home / "pmmodel-start.lock"), prefect.settings.temporary_settings(set_defaults=defaults):
        server.start()
    with using_server(server.api_url):
        yield
