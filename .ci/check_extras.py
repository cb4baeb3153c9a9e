"""Plan two months with the given `pmmodel` command: from PostgreSQL, on Dask, and to S3, all on 127.0.0.1."""

import json
import os
import subprocess
import sys
from pathlib import Path

from crashes import BUCKET, PROJECT, files_in, local_s3, settled
from postgres_server import postgres_server

QUERY = """turbines.database = "env:FLEET_DB"
turbines.query = "select 'Tø' as turbine_id, date '2024-01-01' as commissioned"
"""
OUT = f"s3://{BUCKET}/Rødsand"

with local_s3() as variables, postgres_server() as database:
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        del os.environ[name]
    os.environ.update(variables, FLEET_DB=database)
    del os.environ["PYTHONPATH"]
    Path("extras.toml").write_text(PROJECT.replace('turbines.path = "turbines.csv"', QUERY), encoding="utf-8")
    for options in (["--month", "2026-01"], ["--month", "2026-02", "--runner", "dask", "--workers", "1"]):
        subprocess.run([sys.argv[1], "plan", "extras.toml", "--out", OUT, "--no-prefect", *options], check=True)
    months = settled(files := files_in(OUT))
    assert json.loads(files["latest/manifest.json"])["previous_run_id"] == months["2026-01"]
