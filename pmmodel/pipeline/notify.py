"""Tell the addresses under `[notify]`, through Apprise. Nothing that goes wrong here may stop a run."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import TYPE_CHECKING

from pmmodel.common.display import count, printable, shortened
from pmmodel.common.problems import InputError
from pmmodel.common.secrets import redact, reveal, scheme_of
from pmmodel.present.console import tell_warnings

if TYPE_CHECKING:
    from apprise import Apprise

_MOST_MESSAGES = 5
_SHORTEST_LINE = 200


def notify(urls: Sequence[str], title: str, lines: Sequence[str], is_failure: bool) -> None:
    """What is too long for a service goes in several messages."""
    kind = "failure" if is_failure else "success"
    for url in urls:
        with _failure_told(url):
            notifier = _notifier(url)
            room = _MOST_MESSAGES * min(service.body_maxlen for service in notifier)
            body = _shortened([_inert(line) for line in lines], room)
            # As text, which Apprise escapes for a service that shows HTML or Markdown.
            if not notifier.notify(body, _inert(title), kind, body_format="text", interpret_escapes=False):
                raise _Undelivered("it did not take the message")


def _shortened(lines: list[str], room: int) -> str:
    """The longest lines lose their ends first, so that one long warning cannot push out the others."""
    if len(whole := "\n".join(lines)) <= room or room <= 0:
        return whole
    for width in range(min(room, max(map(len, lines))), _SHORTEST_LINE, -20):
        if len(body := "\n".join(shortened(line, width) for line in lines)) <= room:
            return body
    cut = [shortened(line, _SHORTEST_LINE) for line in lines]
    kept = sum(end <= room - 40 for end in accumulate(len(line) + 1 for line in cut))
    return "\n".join([*cut[:kept], f"… and {count(len(lines) - kept, 'more line')}"])


def check_urls(urls: Sequence[str]) -> None:
    """Warn now of what would fail when it matters. Nothing is sent."""
    for url in urls:
        with _failure_told(url):
            _notifier(url)


class _Undelivered(Exception):
    pass


def _notifier(url: str) -> "Apprise":
    from apprise import Apprise, OverflowMode

    notifier, address = Apprise(), reveal(url, "notify.urls")
    if not notifier.add(address):
        hint = "; Microsoft Teams now takes workflows://" if scheme_of(address) == "msteams" else ""
        raise _Undelivered(f"it is not a URL that Apprise knows{hint}")
    for service in notifier:
        if "overflow=" not in address:
            service.overflow_mode = OverflowMode.SPLIT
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
