"""Imports point one way, and the wheel leaves nothing out."""

import ast
import tomllib

import pytest
from projects import ROOT

FORBIDDEN = {
    "pmmodel": ("pmmodel.tasks", "pmmodel.flows", "polars", "prefect", "pathlib"),
    "tasks": ("pmmodel.flows", "prefect"),
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_point_one_way(folder):
    found = [(path.name, name) for path in (ROOT / folder).rglob("*.py") for name in imported(path)]
    assert len(found) > 50
    assert [(file, name) for file, name in found if name.startswith(FORBIDDEN[folder])] == []


def test_every_package_is_listed_for_the_wheel():
    folders = [
        path.parent.relative_to(ROOT).parts
        for top in ("pmmodel", "tasks", "flows", "data")
        for path in (ROOT / top).rglob("*.py")
    ]
    packages = {".".join(parts if parts[0] == "pmmodel" else ("pmmodel", *parts)) for parts in folders}
    assert packages == set(tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"])
