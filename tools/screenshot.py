"""Take the README's picture of the example's report. Needs Chromium on the PATH."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from pmmodel.settings.example import write_example

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        project = write_example(Path(folder))
        month = ["--month", "2026-12"]
        subprocess.run([Path(sys.executable).with_name("pmmodel"), "plan", project, "--no-prefect", *month], check=True)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(offline=True, viewport={"width": 1280, "height": 900})
        page.goto((project.parent / "out" / "latest" / "report.html").as_uri())
        page.screenshot(path=Path(__file__).parents[1] / "docs" / "report.png")
