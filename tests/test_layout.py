"""The wheel leaves nothing out. `make lint` holds the layers."""

import tomllib

from projects import ROOT


def test_every_package_is_listed_for_the_wheel():
    folders = [
        path.parent.relative_to(ROOT).parts
        for top in ("pmmodel", "tasks", "flows", "data")
        for path in (ROOT / top).rglob("*.py")
    ]
    packages = {".".join(parts if parts[0] == "pmmodel" else ("pmmodel", *parts)) for parts in folders}
    assert packages == set(tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"])
