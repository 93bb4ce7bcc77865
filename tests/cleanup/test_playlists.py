"""Playlists as players and people really save them."""

import unicodedata

import pytest

from coverid_core.cleanup.mentions import Mentions, Playlist
from coverid_core.cleanup.playlists import Repointing, changes_for, point_back, repoint

SPARE, KEEPER = "Björk & Co/old é.mp3", "Björk & Co/néw.flac"


@pytest.fixture
def music(tmp_path):
    for name in (SPARE, KEEPER, "other.mp3", "Кино.mp3", "Кино.flac"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    return tmp_path


def repointed(music, content, name="list.m3u", keepers=None):
    path = music / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    keepers = {str(music / a): str(music / b) for a, b in (keepers or {SPARE: KEEPER}).items()}
    mentions = Mentions([Playlist(str(path), [str(path.parent), str(music)])], [str(music)])
    new = {m.entry: (m.replacement(b), a) for a, b in keepers.items() for m in mentions.of(a)}
    repointing = Repointing(str(path), changes_for(str(path), new))
    repoint(repointing)
    return path, repointing


def quoted(name):
    return (
        name.replace(" ", "%20").replace("&", "%26").replace("ö", "%C3%B6").replace("é", "%C3%A9")
    )


@pytest.mark.parametrize(
    ("name", "template", "encoding", "spell"),
    [
        ("a.m3u", "#EXTM3U\n#EXTINF:1,x\n{}\nother.mp3\n", "utf-8", str),
        ("a.M3U8", "{}\r\nother.mp3", "utf-8-sig", str),
        ("a.m3u", "other.mp3\r {} \r", "cp1252", str),
        ("a.m3u", "{}\r\n", "utf-16", str),
        ("a.m3u", "\ufeff{}\r\n", "utf-16-be", str),
        ("a.m3u", "{}\r\n", "cp1252", lambda name: name.replace("/", "\\")),
        ("a.m3u", "MUSIC/{}\n", "utf-8", str),
        ("a.m3u", "file://MUSIC/{}\n", "ascii", quoted),
        ("lists/a.m3u", "../{}\n", "utf-8", str),
        ("a.pls", "[playlist]\nFile1={}\nTitle1=x\n", "utf-8", str),
        ("a.xspf", "<track><location>file://MUSIC/{}</location></track>", "utf-8", quoted),
    ],
)
def test_the_entry_changes_in_its_own_manner_and_back(music, name, template, encoding, spell):
    before, after = (
        template.replace("MUSIC", str(music)).format(spell(each)).encode(encoding)
        for each in (SPARE, KEEPER)
    )
    path, repointing = repointed(music, before, name)
    assert path.read_bytes() == after
    for _ in range(2):
        point_back(repointing, repointing.spares)
        assert path.read_bytes() == before


@pytest.mark.parametrize("entry", [SPARE.upper(), unicodedata.normalize("NFD", SPARE)])
def test_a_name_from_another_system_is_recognised(music, entry):
    assert repointed(music, entry.encode())[0].read_text() == KEEPER


def test_an_entry_that_names_another_file_is_left(music):
    (music / "OTHER.mp3").touch()
    content = b"OTHER.mp3\nhttp://radio/other.mp3\n\0\xff%00\n# other.mp3"
    assert repointed(music, content, keepers={"other.mp3": KEEPER})[0].read_bytes() == content


def test_a_keeper_that_the_encoding_cannot_spell_becomes_a_url(music):
    path, _ = repointed(music, SPARE.encode("cp1252"), keepers={SPARE: "Кино.flac"})
    assert path.read_text() == (music / "Кино.flac").as_uri()
    path, _ = repointed(music, "Кино.mp3".encode("cp1251"), keepers={"Кино.mp3": "Кино.flac"})
    assert path.read_text("cp1251") == "Кино.flac"


def test_entries_may_start_from_the_library_and_have_a_prefix(music):
    path, _ = repointed(music, f"http://nas/{quoted(SPARE)}".encode(), "lists/a.m3u")
    assert path.read_text() == f"http://nas/{quoted(KEEPER)}"


def test_pointing_back_keeps_later_edits_and_the_keepers_own_entry(music):
    path, repointing = repointed(music, f"{KEEPER}\nother.mp3\n{SPARE}\n".encode())
    path.write_text(f"new.mp3\n{KEEPER}\n{KEEPER}\n{KEEPER}\n")
    for _ in range(2):
        point_back(repointing, repointing.spares)
        assert path.read_text() == f"new.mp3\n{KEEPER}\n{SPARE}\n{KEEPER}\n"
