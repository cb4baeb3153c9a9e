"""Copy the example project, with a Prefect deployment for it."""

import json
from importlib.resources import files
from pathlib import Path

from pmmodel.common.problems import InputError, Problem

DEPLOYMENT = "prefect.yaml"
MONTHLY, DAILY = "0 6 1 * *", "0 7 * * *"

_DEPLOYMENT = """\
# Deploy with `prefect --no-prompt deploy --all`; the manual's page on operation has the steps.
name: pmmodel

# The worker runs the installed package from a temporary folder, so the project's path must be absolute.
pull: []

deployments:
  - name: {name}
    description: Plans the month for which the run was scheduled, and any that were missed, and publishes them.
    entrypoint: pmmodel.flows.monthly.monthly_plan
    parameters:
      project: {project}
      cron: &cron "{monthly}"
    # Runs take turns by themselves. Prefect's slot would stay taken after a kill.
    concurrency_limit: null
    schedules:
      # Keep the time zone equal to the project's, or a run near midnight may plan the month before.
      - cron: *cron
        timezone: &timezone {timezone}
      # Tries a failed or missed month again, and does nothing if there is none.
      - cron: "{daily}"
        timezone: *timezone
        parameters:
          only_missing: true
    work_pool:
      name: pmmodel
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
"""


def write_example(folder: Path) -> Path:
    """Returns the project file. Nothing that exists is overwritten."""
    sources = [file for file in files("pmmodel.data").iterdir() if file.name.endswith((".toml", ".csv"))]
    if taken := [folder / file.name for file in sources if (folder / file.name).exists()]:
        raise InputError(*(Problem(str(path), "it exists already", "choose another folder") for path in taken))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in sources:
            (folder / file.name).write_bytes(file.read_bytes())
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            Problem(str(folder), f"cannot write there: {error.strerror}", "choose another folder")
        ) from None
    return folder / "fleet.toml"


def deployment_text(name: str, project: str, timezone: str) -> str:
    quoted = json.dumps(project, ensure_ascii=False)
    return _DEPLOYMENT.format(name=name, project=quoted, timezone=timezone, monthly=MONTHLY, daily=DAILY)
