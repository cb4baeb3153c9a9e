import os
import shutil
import uuid
from pathlib import Path

import pytest
from crashes import BUCKET, local_s3
from filelock import FileLock
from hypothesis import HealthCheck, settings
from listening import Listener
from projects import plan

from pmmodel.settings.example import write_example
from pmmodel.store.cache import Cache

SLOW = [line for line in Path(__file__).with_name("slow.txt").read_text().splitlines() if line.startswith("tests/")]
# Not a file that checks the cache, or that two ways of computing a plan agree.
SHARE_A_CACHE = {"carried_out", "changes", "compare", "explain", "finance", "limits", "lost_findings", "orders"}
SHARE_A_CACHE |= {"outcome", "released", "shrinkage", "spares", "standing"}

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(tuple(SLOW)):
            item.add_marker(pytest.mark.slow)
    # Long files first, so that no process is left to run one alone at the end.
    files = list(dict.fromkeys(entry.partition("::")[0] for entry in SLOW))
    items.sort(key=lambda item: files.index(file) if (file := item.nodeid.partition("::")[0]) in files else len(files))


@pytest.fixture(scope="session", autouse=True)
def _own_prefect_home(tmp_path_factory):
    """No test may reach a developer's own Prefect server, profile, bucket or proxy."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("PREFECT_", "PMMODEL_", "AWS_"))]:
            patch.delenv(name)
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        patch.setenv("DO_NOT_TRACK", "1")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """One for all the processes of this session."""
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


@pytest.fixture(scope="module", autouse=True)
def _shared_cache(request, shared_folder):
    """The projects of those files use one cache, as the months of one fleet do, so equal models and farms cost once."""
    shared, find, put = Cache(shared_folder / "shared"), Cache.find, Cache.put

    def find_anywhere(cache, kind, facts):
        if (found := find(cache, kind, facts)) is None and (found := find(shared, kind, facts)) is not None:
            put(cache, kind, facts, found)
        return found

    with pytest.MonkeyPatch.context() as patch:
        if request.path.stem.removeprefix("test_") in SHARE_A_CACHE:
            patch.setattr(Cache, "find", find_anywhere)
            patch.setattr(Cache, "put", lambda cache, *entry: [put(own, *entry) for own in (cache, shared)])
        yield


@pytest.fixture(scope="session")
def first_example_run(shared_folder):
    """The example's plan for 2026-12, with no plan before it."""
    with FileLock(shared_folder / "example.lock"):
        path = shared_folder / "example" / "fleet.toml"
        return plan(path if path.exists() else write_example(path.parent), "2026-12", out=path.parent / "first")


@pytest.fixture(scope="session")
def planned_example(first_example_run, shared_folder):
    """Its runs for 2026-11 and 2026-12. Tests must leave its folder as it is."""
    with FileLock(shared_folder / "example.lock"):
        folder = shared_folder / "example"
        shutil.copytree(folder / "first" / "cache", folder / "out" / "cache", dirs_exist_ok=True)
        return plan(folder / "fleet.toml", "2026-11"), plan(folder / "fleet.toml", "2026-12")


@pytest.fixture
def with_example_cache(planned_example):
    """Puts the example's tables and tuning into a project's folder, which saves most of its first run."""
    return lambda folder: shutil.copytree(planned_example[0].folder.parents[1] / "cache", folder / "out" / "cache")


@pytest.fixture
def example(tmp_path, with_example_cache):
    with_example_cache(tmp_path / "demo")
    return write_example(tmp_path / "demo")


@pytest.fixture(scope="session")
def _s3_server():
    with local_s3() as env:
        yield env


@pytest.fixture
def s3_out(_s3_server, monkeypatch):
    """A new prefix in moto's bucket, with the AWS_* variables set for it."""
    for name, value in _s3_server.items():
        monkeypatch.setenv(name, value)
    return f"s3://{BUCKET}/{uuid.uuid4().hex[:8]}/wind ü#1%20"


@pytest.fixture(params=["disk", "s3"])
def any_out(request, tmp_path):
    return request.getfixturevalue("s3_out") if request.param == "s3" else tmp_path / "out"


@pytest.fixture
def listener():
    with Listener() as listening:
        yield listening


@pytest.fixture
def unmonitored_example(tmp_path):
    """The example of release 0.1.0: the paper's turbine, with short lives and no monitoring."""
    stored = Path(__file__).parent / "stored" / "plans-0.1.0" / "example"
    return shutil.copytree(stored, tmp_path / "paper", ignore=shutil.ignore_patterns("history")) / "fleet.toml"
