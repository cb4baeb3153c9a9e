"""The manual's examples run, and its generated parts are current."""

import os
import re
import subprocess
import sys
import tomllib

import duckdb
import pytest
import write_reference
from projects import BIN, ROOT, model_toml

import pmmodel
from pmmodel.settings.project import Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python|sql|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    for language, code in examples(page):
        if language == "sql":
            assert duckdb.sql(code).fetchall()
        elif language == "toml":
            Settings.model_validate(tomllib.loads("turbines.path = 'x'\n" + model_toml()) | tomllib.loads(code))
        else:
            runner = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
            done = subprocess.run([*runner, code], capture_output=True, text=True, check=False)
            assert done.returncode == 0, code + done.stderr


def test_generated_pages_are_current():
    for page, content in write_reference.pages().items():
        assert page.read_text(encoding="utf-8") == content, "run python tools/write_reference.py"


def test_links_lead_somewhere():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 10
    assert [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in pmmodel.__all__ if f"| `{getattr(pmmodel, name).__name__}" not in text] == []
