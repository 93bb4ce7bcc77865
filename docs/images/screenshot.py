"""Remake the pictures in the README: the review app on the generated songs."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)
FILES = "--cache cache.db --user-data user.db"
WITHOUT_FOLDER = "name => document.body.innerHTML = document.body.innerHTML.replaceAll(name, '')"


def coverid(command: str) -> list[str]:
    return [sys.executable, "-m", "coverid_core", *command.split()]


def photograph(address: str, folder: str) -> None:
    expect.set_options(timeout=120_000)
    with sync_playwright() as driver:
        program = shutil.which("chromium")
        browser = driver.chromium.launch(executable_path=program, args=QUIET.split())
        page = browser.new_page(viewport={"width": 1120, "height": 880}, color_scheme="dark")
        page.goto(address)
        page.click("#tab-sets")
        expect(page.locator("#sets .picture img").nth(1)).to_be_visible()
        page.locator("#sets .picture").first.click()
        expect(page.locator("#player.playing")).to_be_visible()
        page.wait_for_timeout(500)
        page.screenshot(path=Path(__file__).with_name("report.png"))
        page = browser.new_page(viewport={"width": 1120, "height": 860}, color_scheme="light")
        page.goto(address)
        page.click("#tab-cleanup")
        expect(page.locator("#cleanup .goes").first).to_be_visible()
        page.evaluate(WITHOUT_FOLDER, folder)
        page.screenshot(path=Path(__file__).with_name("cleanup.png"))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Saving a page measures the tempos, which the app then shows too.
        for command in ("demo songs", f"find songs {FILES} --html covers.html"):
            subprocess.run(coverid(command), cwd=folder, check=True)
        review = coverid(f"review songs {FILES} --no-browser")
        with subprocess.Popen(review, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            try:
                photograph(server.stdout.readline().strip(), folder)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
