"""What is left of a command's processes once it has been killed."""

import subprocess
import sys
from contextlib import suppress

import psutil
from projects import wait_for

_HALTS_WITH_ITS_WORKERS_UP = """
import time
from pmmodel.cli import main
from pmmodel.pipeline import stages

def halt(records, *_):
    if records.project.settings.turbines.path == "turbines.csv":  # not the warm-up's turbine
        print("solved", flush=True)
        time.sleep(600)

stages.forecast = halt
main()
"""


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def assert_no_worker_outlives_a_kill(path, runner, *options):
    plan = ["plan", path, "--month", "2026-01", "--runner", runner, "--workers", "1", *options]
    command = [sys.executable, "-c", _HALTS_WITH_ITS_WORKERS_UP, *plan]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        started = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert len(started) >= 2, "a worker, and multiprocessing's tracker"
    wait_for(lambda: have_ended(started), 20)
