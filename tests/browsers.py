"""Real browsers, set up to make no request of their own."""

import shutil
from contextlib import contextmanager

import pytest

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
expect.set_options(timeout=30_000)

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True}


@contextmanager
def chromium():
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    program = next(filter(None, programs), None)
    if not program:
        pytest.skip("needs chromium on the PATH")
    with sync_api.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET.split())
        yield browser
        browser.close()


@contextmanager
def visitor(browser, **options):
    """Gives a function that opens an address. Fails on a script error or a request elsewhere."""
    context = browser.new_context(**options)
    faults = []

    def visit(address):
        own = ("data:", "blob:", "file:" if address.startswith("file:") else address.split("#")[0])
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url.startswith(own) or faults.append(r.url))
        page.goto(address)
        return page

    try:
        yield visit
    finally:
        context.close()
    assert faults == []


def until(page, script):
    """Polled from here: the page's policy forbids the `eval` of playwright's own polling."""
    for _ in range(600):
        if found := page.evaluate(script):
            return found
        page.wait_for_timeout(50)
    raise AssertionError(f"never true: {script}")


def playing(page):
    """The address and the second at which it started, once sound is really being made."""
    return until(
        page,
        "!audio.paused && audio.played.length && audio.currentSrc === audio.src"
        " && [audio.currentSrc.split('#')[0], audio.played.start(audio.played.length - 1)]",
    )


def press(page, key):
    """Press a key, and wait until the page has done what it asks."""
    page.keyboard.press(key)
    until(page, "document.body.ariaBusy !== 'true'")


def accessibility_faults(page):
    """What axe-core calls serious or critical."""
    axe = pytest.importorskip("axe_playwright_python.sync_playwright")
    found = axe.Axe().run(page).response["violations"]
    return [
        (fault["id"], node["html"], node["failureSummary"])
        for fault in found
        if fault["impact"] in ("serious", "critical")
        for node in fault["nodes"]
    ]
