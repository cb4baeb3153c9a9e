"""pmmodel paper"""

from pathlib import Path
from typing import Annotated

from pmmodel.cli.options import picture_folder


def paper(out: Annotated[Path, picture_folder("out/paper")] = Path("out/paper")) -> None:
    """Compute the paper's results beside its printed values, and draw its figures."""
    from pmmodel.present.paper_figures import save_figures
    from pmmodel.present.paper_results import as_text

    print(as_text(), flush=True)
    print("\nFigures: " + ", ".join(map(str, save_figures(out))))
