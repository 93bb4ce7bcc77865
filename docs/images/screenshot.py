"""Remake report.png, the picture in the README, from the generated songs."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        for command in ("demo songs", "find songs --cache cache.db --html covers.html"):
            coverid = [sys.executable, "-m", "coverid_core", *command.split()]
            subprocess.run(coverid, cwd=folder, check=True)
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET.split()
        )
        page = browser.new_page(viewport={"width": 1120, "height": 810}, color_scheme="dark")
        page.goto(Path(folder, "covers.html").as_uri())
        page.locator(".picture").first.click()
        expect(page.locator("#player.playing")).to_be_visible()
        page.wait_for_timeout(500)
        page.screenshot(path=Path(__file__).with_name("report.png"))


if __name__ == "__main__":
    main()
