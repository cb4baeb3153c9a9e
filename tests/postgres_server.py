"""A PostgreSQL server of the tests' own, on 127.0.0.1."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from projects import free_port

PASSWORD = "hunter2-secret"


def _programs():
    on_path = [Path(found).resolve()] if (found := shutil.which("initdb")) else []
    if installed := on_path or sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")):
        return installed[-1].parent
    stop = pytest.fail if os.environ.get("CI") else pytest.skip
    return stop("PostgreSQL's initdb was not found; install PostgreSQL to test reading from it")


@contextmanager
def postgres_server():
    """Gives its superuser's address."""
    programs, port = _programs(), free_port()
    user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            done = subprocess.run(
                [programs / program, "-D", "data", *arguments], cwd=folder, user=user, capture_output=True
            )
            assert not done.returncode, done.stderr.decode()

        Path(folder, "password").write_text(PASSWORD)
        for path in [folder, Path(folder, "password")] if user else []:
            shutil.chown(path, user)
        run(
            "initdb",
            "-U",
            "owner",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        )
        options = f"-h 127.0.0.1 -p {port} -c unix_socket_directories='' -c fsync=off"
        run("pg_ctl", "-w", "-l", "log", "-o", options, "start")
        try:
            yield f"postgresql://owner:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")
