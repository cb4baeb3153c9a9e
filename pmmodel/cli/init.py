"""pmmodel init"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from pmmodel.present.console import tell


def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write the example project, commented, to edit, and a prefect.yaml that deploys it."""
    from pmmodel.settings.example import DEPLOYMENT, deployment_text, write_example
    from pmmodel.settings.load import load_project

    path, deployment = write_example(folder), folder / DEPLOYMENT
    if deployment.exists():
        tell(f"Note: {deployment} exists already, and is left as it is.")
    else:
        project = load_project(path)
        text = deployment_text(project.label, str(project.path.resolve()), project.settings.timezone)
        deployment.write_text(text, encoding="utf-8")
    print(f"Wrote a synthetic example. Plan it with: pmmodel plan {path}")
