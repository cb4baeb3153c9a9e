"""Prefect as the command line needs it: quiet, and with a server that answers."""

import os
import re
from urllib.parse import urlsplit
from urllib.request import getproxies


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
        reach_directly(address)
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                remedy = "start that server, or unset PREFECT_API_URL in the environment and your Prefect profile"
                raise ConnectionError(shown(f"the Prefect server at {address} does not answer ({error}); {remedy}"))
    return address


def reach_directly(address: str) -> None:
    """A proxy cannot reach a server on this machine. Every other address keeps the route that it had."""
    host, proxies = urlsplit(address).hostname or "", getproxies()
    exempt = [name.strip() for name in proxies.pop("no", "").split(",") if name.strip()]
    if proxies and re.fullmatch(r"localhost|127(\.\d+){3}|::1", host) and host not in exempt and exempt != ["*"]:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join([*exempt, host])
        for scheme, proxy in proxies.items():  # with one variable set, Windows' and macOS's settings are not read
            os.environ.setdefault(f"{scheme}_proxy", proxy)


def shown(text: str) -> str:
    """Without the user and password of any address in it."""
    return re.sub(r"(?<=://)[^\s/]*@", "", text)


def use_server(address: str) -> None:
    """For every thread and child process. One that had no address would start a server for itself."""
    from prefect.context import refresh_global_settings_context

    os.environ["PREFECT_API_URL"] = address
    refresh_global_settings_context()
