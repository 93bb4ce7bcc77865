import os
import subprocess

from hypothesis import given
from hypothesis import strategies as st

from coverid_core.terminal import printable, shell_word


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
