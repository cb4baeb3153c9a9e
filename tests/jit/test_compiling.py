"""Compiled code is kept while it is right, and works where it cannot be kept."""

import os
import subprocess
import sys

import pytest

HEAD = "from pmmodel.jit.compiling import kernel\n"


def run(folder, **variables):
    code = "from own.outer import outer; print(outer(), len(outer.whole.stats.cache_hits))"
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=folder, env=env, text=True).split()


def write_package(folder, number):
    (folder / "own").mkdir(exist_ok=True)
    for name, text in {
        "__init__": "",
        "numbers": f"NUMBER = {number}\n",
        "inner": HEAD + "from own import numbers\n@kernel\ndef inner():\n    return numbers.NUMBER\n",
        "outer": HEAD + "from own.inner import inner\n@kernel\ndef outer():\n    return inner()\n",
    }.items():
        (folder / "own" / f"{name}.py").write_text(text)


def test_a_change_two_imports_away_is_compiled_in(tmp_path):
    write_package(tmp_path, 1)
    assert [run(tmp_path), run(tmp_path)] == [["1", "0"], ["1", "1"]]
    write_package(tmp_path, 2)
    assert run(tmp_path) == ["2", "0"]


@pytest.mark.parametrize(
    ("kind", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: data.replace(b"\x7fELF", bytes(4))),  # a whole pickle, of code that cannot be loaded
    ],
)
def test_a_damaged_cache_is_made_anew(tmp_path, kind, damage):
    write_package(tmp_path, 1)
    run(tmp_path)
    (file,) = tmp_path.rglob(f"*.{kind}")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(tmp_path), run(tmp_path)] == [["1", "0"], ["1", "1"]]


def test_old_code_under_a_new_index_is_not_run(tmp_path):
    """As a kill between the two writes leaves it."""
    write_package(tmp_path, 1)
    run(tmp_path)
    (file,) = tmp_path.rglob("*.nbc")
    old = file.read_bytes()
    write_package(tmp_path, 2)
    run(tmp_path)
    file.write_bytes(old)
    assert run(tmp_path) == ["2", "0"]


def test_it_runs_where_no_folder_can_be_written(tmp_path):
    write_package(tmp_path, 1)
    blocked = tmp_path / "own" / "__pycache__"
    blocked.touch()  # a file in the way stops even root
    assert run(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["1", "0"]
    assert not list(tmp_path.rglob("*.nbi"))


def test_plain_python_gives_the_plan_that_compiled_code_gives():
    code = (
        "from pmmodel import *; model = TurbineModel([Component('a', 3, 20, 3, 1), Component('b', 2, 30, 5, 1)], 24); "
        "plan = plan_turbine(model, [5, 9], 20); print(plan.months_to_visit, plan.components, round(plan.objective, 9))"
    )
    plain = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert plain == subprocess.check_output([sys.executable, "-c", code])


INDEXING = """
import numpy as np
from pmmodel.jit.compiling import kernel

@kernel
def moved(values, rows, place):
    rows[1, place] = values[place]
    return rows[1][place]

print(moved(np.arange(5.0), np.zeros((2, 5)), 3))
moved(np.arange(5.0), np.zeros((2, 5)), -1)
"""


def test_a_negative_index_is_out_of_range(tmp_path):
    (tmp_path / "indexing.py").write_text(INDEXING)
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", "import indexing"]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False)
    assert done.stdout == "3.0\n"
    assert "IndexError" in done.stderr
