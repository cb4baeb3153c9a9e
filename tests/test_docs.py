"""The manual's examples run, and its generated parts are current."""

import re
import shutil

import pytest
import write_reference
from manual import examples, run_examples
from projects import ROOT

import pmmodel

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


# The page on flows runs in tests/flows, which has a Prefect server.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page) and page.name != "own-flows.md"], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch, with_example_cache):
    for folder in re.findall(r"^pmmodel init (\w+)", page.read_text(encoding="utf-8"), re.M):
        with_example_cache(tmp_path / folder)
    shutil.copytree(ROOT / "data", tmp_path / "data", ignore=shutil.ignore_patterns("out"))  # as in a checkout
    monkeypatch.chdir(tmp_path)
    run_examples(page)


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


def test_links_to_sections_lead_to_a_heading():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
            headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings], page.name


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in pmmodel.__all__ if f"| `{getattr(pmmodel, name).__name__}" not in text] == []
