import io
import os
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core import terminal
from coverid_core.terminal import printable, progress_display, shell_word


@given(st.binary() | st.text())
def test_anything_prints_as_one_line_of_valid_text(name):
    line = printable(name)
    assert line.encode().decode().splitlines() == ([line] if name else [])
    assert "\x1b" not in line


def test_only_what_is_unsafe_is_escaped():
    assert printable("Björk 坂本 🎸".encode()) == "Björk 坂本 🎸"
    assert printable(b"a\nb\xff\x1b[2J") == r"a\nb\xff\x1b[2J"


@given(st.binary().map(lambda name: name.replace(b"\0", b"'$(echo x)!")))
def test_a_shell_reads_a_word_back_byte_for_byte(name):
    word = shell_word(os.fsdecode(name))
    assert word == printable(word)
    assert subprocess.check_output(["bash", "-c", f"printf %s {word}"]) == name


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(terminal, "time", Clock())
    return terminal.time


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


def test_a_terminal_gets_a_bar_that_is_wiped_afterwards():
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    screen = Terminal()
    with progress_display(screen) as progress:
        progress("Matching", 3, 10)
        assert "Matching:  30%" in screen.getvalue()
        assert " left" in screen.getvalue()
    assert screen.getvalue().endswith(" \r")


def test_a_stage_is_timed_from_its_start_though_others_took_turns(clock):
    log = io.StringIO()
    steps = {0: ("Words", 0, 2), 10: ("Sets", 1, 1), 20: ("Words", 1, 2), 50: ("Words", 2, 2)}
    with progress_display(log) as progress:
        for clock.now, step in steps.items():
            progress(*step)
    assert log.getvalue() == "Words: 2 done in 50 s\n"
