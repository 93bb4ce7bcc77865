"""One way to use a page in Chromium and in Firefox, which have drivers of their own."""

import pytest

from tests.waiting import wait_until

_VISIBLE = """(selector, text) => [...document.querySelectorAll(selector)]
    .filter((node) => node.checkVisibility())
    .filter((node) => `${node.ariaLabel} ${node.textContent}`.includes(text))"""
_AXE = """axe.run().then(({violations}) => window.faults = violations
    .filter(({impact}) => ["serious", "critical"].includes(impact))
    .flatMap(({id, nodes}) => nodes.map(({html}) => `${id}: ${html}`)))"""


class Driver:
    def texts(self, selector, text=""):
        return self.read(f"({_VISIBLE})({selector!r}, {text!r}).map((node) => node.textContent)")

    def see(self, selector, text=""):
        return wait_until(lambda: self.texts(selector, text), 60)

    def idle(self):
        wait_until(lambda: self.read("document.body.ariaBusy !== 'true'"))

    def click(self, selector, text=""):
        self.see(selector, text)
        self.click_on(f"({_VISIBLE})({selector!r}, {text!r})[0]")
        self.idle()

    def fill(self, selector, text):
        self.click(selector)
        self.read("document.activeElement.select()")
        self.type(text)

    def accessibility_faults(self):
        axe = pytest.importorskip("axe_playwright_python.base")
        self.run(f"window.faults = null; {axe.AXE_SCRIPT}; {_AXE}; null")
        wait_until(lambda: self.read("window.faults") is not None)
        return self.read("window.faults")


class InChromium(Driver):
    def __init__(self, visit):
        self._visit = visit

    def open(self, address):
        self.page = self._visit(address)
        self.read = self.run = self.page.evaluate
        self.back, self.reload = self.page.go_back, self.page.reload
        self.type = self.page.keyboard.type

    def click_on(self, expression):
        self.page.evaluate_handle(expression).click()


class InFirefox(Driver):
    def __init__(self, client):
        self._client = client
        self.open, self.back, self.reload = client.navigate, client.go_back, client.refresh
        client.set_window_rect(width=1280, height=1000)

    def run(self, script):
        return self._client.execute_script(script, sandbox=None)

    def read(self, expression):
        return self.run(f"return {expression}")

    def click_on(self, expression):
        self.read(f"{expression}.scrollIntoView({{block: 'center'}})")
        self.read(expression).click()

    def type(self, text):
        self._client.actions.sequence("key", "keyboard").send_keys(text).perform()
