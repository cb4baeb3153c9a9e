"""Tell the addresses under `[notify]`, through Apprise. Nothing that goes wrong here may stop a run."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pmmodel.common.display import printable
from pmmodel.common.problems import InputError
from pmmodel.common.secrets import redact, reveal
from pmmodel.present.console import tell_warnings

if TYPE_CHECKING:
    from apprise import Apprise

_MOST_CHARACTERS = 1800  # chat services refuse much more


def notify(urls: Sequence[str], title: str, lines: Sequence[str], is_failure: bool) -> None:
    body = "\n".join(map(_inert, lines))
    body = body if len(body) <= _MOST_CHARACTERS else body[:_MOST_CHARACTERS] + " …"
    kind = "failure" if is_failure else "success"
    for url in urls:
        with _failure_told(url):
            # As text, which Apprise escapes for a service that shows HTML or Markdown.
            if not _notifier(url).notify(body, _inert(title), kind, body_format="text", interpret_escapes=False):
                raise _Undelivered("it did not take the message")


def check_urls(urls: Sequence[str]) -> None:
    """Warn now of what would fail when it matters. Nothing is sent."""
    for url in urls:
        with _failure_told(url):
            _notifier(url)


class _Undelivered(Exception):
    pass


def _notifier(url: str) -> "Apprise":
    from apprise import Apprise

    notifier = Apprise()
    if not notifier.add(reveal(url, "notify.urls")):
        raise _Undelivered("it is not a URL that Apprise knows")
    return notifier


@contextmanager
def _failure_told(url: str) -> Iterator[None]:
    """Apprise's own logs and errors can quote a token, so neither is shown."""
    log = logging.getLogger("apprise")
    propagated, log.propagate = log.propagate, False
    try:
        yield
    except Exception as error:
        cause = error.problems[0].cause if isinstance(error, InputError) else type(error).__name__
        tell_warnings([f"Cannot notify {redact(url)}: {error if isinstance(error, _Undelivered) else cause}"])
    finally:
        log.propagate = propagated


def _inert(text: str) -> str:
    """A zero-width space keeps `@everyone` or `<!channel>` in a turbine's name from calling anybody."""
    return re.sub(r"@(?=[\w&])|<(?=[!#])", "\\g<0>\u200b", printable(text))
