"""Addresses that may hold a password or a token: where they come from, and how they stay out of what we write."""

import os
import re
from urllib.parse import unquote

from pmmodel.common.problems import InputError, Problem

HIDDEN = "***"
_REFERENCE = re.compile(r"env:([A-Za-z_]\w*)")
_SCHEME = re.compile(r"\s*([A-Za-z][\w+.:-]+?)://")
_PASSWORDS = (r"://[^:/]*:(.+)@", r"(?i)(?:password|pass|pwd|secret|token|key)=([^&;\s]+)")


def reveal(stated: str, setting: str) -> str:
    """The address itself: the value of NAME for `env:NAME`, else what was stated. `setting` is for the message."""
    if not stated.startswith("env:"):
        return stated
    if not (found := _REFERENCE.fullmatch(stated)):
        raise InputError(Problem(setting, "what follows env: is not the name of a variable", "write it as env:NAME"))
    if not (value := os.environ.get(found[1], "").strip()):
        raise InputError(Problem(setting, f"the variable {found[1]} is not set", "set it where pmmodel runs"))
    return value


def scheme_of(address: str) -> str | None:
    """`s3` for `s3://plans`, and None for a path."""
    return found[1].lower() if (found := _SCHEME.match(address)) else None


def redact(stated: str) -> str:
    """A reference as it is. Of an address only the scheme, since a token can stand anywhere in the rest."""
    if _REFERENCE.fullmatch(stated):
        return stated
    return f"{scheme}://{HIDDEN}" if (scheme := scheme_of(stated)) else HIDDEN


def scrub(text: str, *addresses: str) -> str:
    """Another library's message without any address, and without the passwords of these revealed ones."""
    secrets = set(addresses)
    for password in (found for address in addresses for form in _PASSWORDS for found in re.findall(form, address)):
        # A driver splits a password with an unescaped sign, and quotes the pieces as host or port.
        secrets |= {password, unquote(password), *re.split(r"[@/:?&#=,]", password)}
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        whole = re.escape(secret) if len(secret) > 3 else rf"(?<!\w){re.escape(secret)}(?!\w)"
        text = re.sub(whole, HIDDEN, text)
    return re.sub(r"(?<=\w://)[^\s'\"]+", HIDDEN, text)
