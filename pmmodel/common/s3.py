"""S3 addresses, opened as the usual AWS_* variables say."""

import os
import re
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from pmmodel.common.problems import InputError, Problem, needs_extra
from pmmodel.common.secrets import redact, scheme_of

if TYPE_CHECKING:
    from obstore import GetResult
    from obstore.store import S3Store

ANSWER_SECONDS = 30.0
SLOWEST_BYTES_A_SECOND = 10_000
_SMALL_BYTES = 2**18
_CREDENTIALS = ("AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_", "AWS_CONTAINER_CREDENTIALS_", "AWS_SKIP_SIGNATURE")


def is_s3(address: str) -> bool:
    """False for a local path. Any other address is refused."""
    if (scheme := scheme_of(address)) is None:
        return False
    if scheme != "s3":
        cause = f"{scheme}:// addresses are not supported"
        raise InputError(Problem(redact(address), cause, "give a local path, or s3://BUCKET/KEY"))
    _split(address)
    return True


def _split(address: str) -> tuple[str, str]:
    found = re.fullmatch(r"(?i)s3://([\w.-]+)(?:/(.*))?", address.strip())
    if not found or re.search(r"\?.*=", address):
        remedy = "write it as s3://BUCKET/KEY, with keys and endpoint in the AWS_* variables"
        raise InputError(Problem(redact(address), "not a plain S3 address", remedy))
    return found[1], (found[2] or "").strip("/")


class Link:
    """To a bucket. obstore limits the time of a whole request, so a larger object needs a client with more patience."""

    def __init__(self, address: str) -> None:
        self.store, self.key = open_bucket(address)
        self._address, self._stores = address, {_SMALL_BYTES: self.store}

    def store_for(self, size: int) -> "S3Store":
        if (size := max(_SMALL_BYTES, 2 ** size.bit_length())) not in self._stores:
            self._stores[size] = open_bucket(self._address, size)[0]
        return self._stores[size]

    def get(self, key: str) -> "GetResult":
        found = self.store.get(key)  # its body is not fetched until asked for
        return found if (store := self.store_for(found.meta["size"])) is self.store else store.get(key)


def open_bucket(address: str, largest: int = _SMALL_BYTES) -> tuple["S3Store", str]:
    """The whole bucket, and the key or prefix in it, with no slash at either end. Nothing is sent yet."""
    bucket, key = _split(address)
    try:
        from obstore.exceptions import BaseError
        from obstore.store import S3Store
    except ImportError:
        raise needs_extra(address, "S3", "s3") from None
    # obstore does not know this variable, and would ask the instance's metadata service all the same.
    may_ask_instance = os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() != "true"
    if not may_ask_instance and not any(name.startswith(_CREDENTIALS) for name in os.environ):
        raise InputError(Problem(address, "there are no S3 keys", "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"))
    if os.environ.get("AWS_ENDPOINT_URL", "").startswith("http://") and not os.environ.get("AWS_ALLOW_HTTP"):
        raise InputError(Problem(address, "AWS_ENDPOINT_URL is not encrypted", "use https, or set AWS_ALLOW_HTTP=true"))
    # As `client_options`, this would put aside those of the environment, such as AWS_ALLOW_HTTP.
    milliseconds = round(1000 * (ANSWER_SECONDS + largest / SLOWEST_BYTES_A_SECOND))
    config: Any = {} if "AWS_TIMEOUT" in os.environ else {"timeout": f"{milliseconds}ms"}
    try:
        retries: Any = {"max_retries": 4, "retry_timeout": timedelta(seconds=60)}
        return S3Store(bucket, config=config, retry_config=retries), key
    except (BaseError, ValueError) as error:
        raise InputError(Problem(address, explain_failure(error), "correct the AWS_* variables")) from None


def explain_failure(error: BaseException) -> str:
    """One line of what obstore raised, without the keys that a server may quote."""
    text = " ".join(str(error).partition("Debug source")[0].split())
    text = re.sub(r"<\?xml.*?<Code>(\w+)</Code>.*", r"\1", text)
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"):
        text = text.replace(os.environ[name], name) if os.environ.get(name) else text
    return re.sub(r"(?<=://)[^\s/]*@", "", text)[:400]
