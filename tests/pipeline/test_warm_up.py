"""What is compiled while Prefect's server starts is what the run then needs."""

import subprocess
import sys

CODE = """
import gc, sys
from pathlib import Path
from pmmodel import plan_fleet
from pmmodel.jit.compiling import _Compiled
from pmmodel.pipeline.warm_up import warm_up
from pmmodel.settings.load import load_project

def show_compiled():
    kernels = [one for one in gc.get_objects() if type(one) is _Compiled and "whole" in vars(one)]
    kernels = [one for one in kernels if hasattr(one.whole, "signatures")]
    print(*(f"{one.__name__}:{len(one.whole.signatures)}" for one in kernels))

warm_up(load_project(Path(sys.argv[1])))
show_compiled()
plan_fleet(sys.argv[1], month="2026-12")
show_compiled()
"""


def test_the_example_has_only_one_short_loop_left_to_compile(example):
    before, after = subprocess.check_output([sys.executable, "-c", CODE, example], text=True).splitlines()
    assert set(after.split()) ^ set(before.split()) == {"cheapest_month:1"}
