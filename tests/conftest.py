import os
import shutil
import uuid
from pathlib import Path

import pytest
from crashes import BUCKET, local_s3
from hypothesis import HealthCheck, settings
from listening import Listener
from projects import plan

from pmmodel.settings.example import write_example

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
def planned_example(tmp_path_factory):
    """Its runs for 2026-11 and 2026-12. Tests must leave its folder as it is."""
    path = write_example(tmp_path_factory.mktemp("example"))
    plan(path, "2026-12", out=path.parent / "first")
    shutil.copytree(path.parent / "first" / "cache", path.parent / "out" / "cache")
    return plan(path, "2026-11"), plan(path, "2026-12")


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
