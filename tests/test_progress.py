import io

import pytest

from coverid_core import progress as display
from coverid_core.progress import progress_display
from coverid_core.types import WHOLE_SCAN


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(display, "time", Clock())
    return display.time


def test_a_log_gets_a_few_plain_lines_and_none_for_a_quick_stage(clock):
    log = io.StringIO()
    with progress_display(log) as progress:
        progress("Quick", 0, 1)
        progress("Quick", 1, 1)
        for clock.now in range(61):
            progress("Analysing", clock.now, 60)
    assert log.getvalue().splitlines() == [
        "Analysing: 1 of 60",
        "Analysing: 31 of 60, about 29 s left",
        "Analysing: 60 done in 60 s",
    ]


def test_a_terminal_gets_a_bar_that_is_wiped_afterwards(clock):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    screen = Terminal()
    with progress_display(screen) as progress:
        for clock.now in (1, 2):
            progress(WHOLE_SCAN, clock.now, 100)
        progress("Matching", 3, 10)
        assert "Matching:  30%" in screen.getvalue()
        assert "3/10; 2% of the scan, about 98 s left" in screen.getvalue()
    assert screen.getvalue().endswith(" \r")


def test_a_stage_is_timed_from_its_start_though_others_took_turns(clock):
    log = io.StringIO()
    steps = {0: ("Words", 0, 2), 10: ("Sets", 1, 1), 20: ("Words", 1, 2), 50: ("Words", 2, 2)}
    with progress_display(log) as progress:
        for clock.now, step in steps.items():
            progress(*step)
    assert log.getvalue() == "Words: 2 done in 50 s\n"


def test_the_time_left_is_that_of_the_whole_scan_in_every_stage(clock):
    log = io.StringIO()
    with progress_display(log) as progress:
        for clock.now in range(61):
            progress(WHOLE_SCAN, clock.now, 600)
            progress("Analysing", clock.now, 60)
        for clock.now in (60, 120):
            progress("Matching", 1, 2)
        progress(WHOLE_SCAN, 0, 0)
        clock.now = 150
        progress("Matching", 1, 2)
    assert log.getvalue().splitlines()[1:] == [
        "Analysing: 31 of 60; 5% of the scan, about 9 min left",
        "Analysing: 60 done in 60 s",
        "Matching: 1 of 2; 10% of the scan, about 8 min left",
        "Matching: 1 of 2",
    ]
