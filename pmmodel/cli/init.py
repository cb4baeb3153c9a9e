"""pmmodel init"""

from pathlib import Path
from typing import Annotated

from typer import Argument


def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write the example project, commented, to edit."""
    from pmmodel.settings.example import write_example

    path = write_example(folder)
    print(f"Wrote a synthetic example. Plan it with: pmmodel plan {path}")
