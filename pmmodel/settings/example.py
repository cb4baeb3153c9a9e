"""Copy the example project."""

from importlib.resources import files
from pathlib import Path

from pmmodel.common.problems import InputError, Problem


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
