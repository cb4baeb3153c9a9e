"""The wheel leaves nothing out, and the list of slow tests is current. `make lint` holds the layers."""

import re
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


def test_the_list_of_slow_tests_names_only_tests_that_exist():
    entries = re.findall(r"^(tests/[^:\n]+)(?:::(\w+))?", (ROOT / "tests" / "slow.txt").read_text(), re.M)
    assert len(entries) > 10
    assert [name for file, name in entries if f"def {name}" not in (ROOT / file).read_text(encoding="utf-8")] == []
