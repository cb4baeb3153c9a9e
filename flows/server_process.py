"""A server's process. It imports Prefect while its parent does, and then waits for a line that says what to run.

It ends once its standard input, a pipe from the parent, is closed.
"""

import json
import os
import runpy
import sys
from importlib import import_module
from pathlib import Path

from pmmodel.common.lifeline import end_after
from pmmodel.common.startup import calm_garbage_collector
from pmmodel.flows.prefect_setup import reach_directly, use_server


def run_when_told() -> None:
    calm_garbage_collector()
    import_module("prefect")
    if not (line := sys.stdin.readline()):
        return
    end_after(lambda: os.read(0, 1))
    sys.argv, address, log_path = json.loads(line)
    with Path(log_path).open("ab") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
    reach_directly(address)
    use_server(address)
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    run_when_told()
