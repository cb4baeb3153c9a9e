"""Run a page's examples as they are written, in the working folder."""

import os
import re
import subprocess
import sys
import tomllib

import duckdb
from projects import BIN, model_toml

from pmmodel.settings.project import Settings


def examples(page):
    return re.findall(r"^```(sh|python|sql|toml|output)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run_examples(page, env=None):
    env = os.environ | (env or {}) | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for language, code in examples(page):
        if language == "output":  # some lines of what the last commands printed
            assert [line for line in map(without_amounts, code.splitlines()) if line not in printed] == [], printed
        elif language == "sql":
            assert duckdb.sql(code).fetchall()
        elif language == "toml":
            Settings.model_validate(tomllib.loads("turbines.path = 'x'\n" + model_toml()) | tomllib.loads(code))
        else:
            runner = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
            done = subprocess.run([*runner, code], capture_output=True, text=True, check=False, env=env)
            assert done.returncode == 0, code + done.stderr
            printed = without_amounts(done.stdout)


def without_amounts(text):
    """Simulated ones may differ a little between processors."""
    return re.sub(r"(?<![\w-])\d[\d,.]*(?= kUSD| MWh| to \d|%)|(?<=\d to )\d[\d,]*", "#", text)
