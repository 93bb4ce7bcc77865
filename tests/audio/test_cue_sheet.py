import os
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import av
import mutagen
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mutagen.flac import CueSheet, CueSheetTrack, CueSheetTrackIndex

from coverid_core.audio.cue_sheet import MAX_BYTES, ListedTrack, parse_sheet, sheet_beside
from coverid_core.audio.formats import AudioInfo
from coverid_core.audio.listing import Listing, read_listing
from coverid_core.demo.files import write_audio
from coverid_core.errors import CueSheetError, UsageError
from coverid_core.reports.cue import cue_sheet
from coverid_core.reports.model import Container, File, Stretch
from coverid_core.reports.output import write_output


def sheet(file="album.wav", titles=("One", "Two")):
    return f"""REM GENRE Rock
PERFORMER "Band"
TITLE "Album"
FILE "{file}" WAVE
  TRACK 01 AUDIO
    TITLE "{titles[0]}"
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    TITLE "{titles[1]}"
    PERFORMER "Guest"
    INDEX 00 01:00:00
    INDEX 01 01:02:15
"""


def tracks(titles=("One", "Two")):
    return ListedTrack(0, titles[0], "Band"), ListedTrack(62.2, titles[1], "Guest")


@pytest.fixture
def album(tmp_path):
    write_audio(tmp_path / "album.flac", np.zeros(8000), 8000)
    return tmp_path / "album.flac"


def listing(path):
    return read_listing(str(path), 200)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "titles"),
    [
        ("utf-8", ("Déjà Vu", "x")),
        ("utf-8-sig", ("Déjà Vu", "さくら")),
        ("utf-16", ("Déjà Vu", "さくら")),
        ("utf-16-le", ("One", "Two")),
        ("cp1252", ("Mañana", "El niño")),
        ("cp1250", ("Když mě brali za vojáka", "Černé oči")),
        ("cp1250", ("Dziwny jest ten świat", "Małgośka")),
        ("cp1254", ("Dağlar Dağlar", "Yalnızlık Şarkısı")),  # noqa: RUF001
        ("cp1253", ("Συννεφιασμένη Κυριακή", "Θάλασσα")),
        ("cp1251", ("Вечерний звон", "Калинка")),
        ("cp932", ("荒城の月", "さくらさくら")),
        ("gbk", ("茉莉花", "在那遥远的地方")),
    ],
)
def test_a_sheet_reads_the_same_however_it_was_saved(album, encoding, titles, line_end):
    text = sheet(titles=titles).replace("\n", line_end)
    album.with_suffix(".cue").write_bytes(text.encode(encoding))
    assert listing(album).tracks == tracks(titles)


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("album.cue", "CDImage.wav"),
        ("Album.FLAC.CUE", "CDImage.wav"),
        ("other.cue", "ALBUM.ape"),
        ("other.cue", r"C:\Rips\album.wav"),
    ],
)
def test_a_sheet_is_found_by_its_own_name_or_by_the_file_it_names(album, name, named):
    (album.parent / name).write_text(sheet(named))
    (album.parent / "broken.cue").write_text("INDEX")
    (album.parent / "disc 2.cue").write_text(sheet("disc 2.wav", ("Three", "Four")))
    assert listing(album).tracks == tracks()


@pytest.mark.parametrize("titles", [("Déjà Vu", "Größe"), ("Così è", "Père"), ("Björk", "x")])
def test_a_code_page_that_was_guessed_is_named(album, titles):
    album.with_suffix(".cue").write_bytes(sheet(titles=titles).encode("cp1252"))
    assert [track.start_seconds for track in listing(album).tracks] == [0, 62.2]
    assert "save it as UTF-8" in listing(album).problem
    album.with_suffix(".cue").write_bytes(sheet(titles=titles).encode())
    assert listing(album) == Listing(tracks(titles))


def test_one_sheet_serves_discs_of_one_name_in_two_folders(album, tmp_path):
    second = sheet(r"CD2\CDImage.wav", ("Three", "Four"))
    text = sheet(r"CD1\CDImage.wav") + second[second.index("FILE") :]
    (tmp_path / "both.cue").write_text(text)
    for folder, titles in (("CD1", ("One", "Two")), ("CD2", ("Three", "Four")), ("CD3", ())):
        (tmp_path / folder).mkdir()
        found = listing(shutil.copy(album, tmp_path / folder / "CDImage.flac"))
        assert (tuple(track.title for track in found.tracks), found.problem) == (titles, "")


@pytest.mark.parametrize("number", ["00", "02"])
def test_a_track_without_index_01_starts_at_the_index_that_it_has(number):
    text = sheet().replace("    INDEX 00 01:00:00\n", "").replace("INDEX 01", f"INDEX {number}")
    assert parse_sheet(text) == {"album.wav": list(tracks())}


def test_the_table_in_a_flac_file_starts_each_track_after_its_gap(album):
    flac = mutagen.File(album)
    table = CueSheet(bytes(396))
    for number, start, indexes in ((1, 0, [(1, 0)]), (2, 60, [(0, 0), (1, 2)]), (255, 200, [])):
        table.tracks.append(track := CueSheetTrack(number, start * 8000, b""))
        track.indexes = [CueSheetTrackIndex(index, gap * 8000) for index, gap in indexes]
    flac.metadata_blocks.append(table)
    flac.save()
    assert listing(album).tracks == (ListedTrack(0), ListedTrack(62))


def test_a_stray_null_does_not_pass_for_utf_16(album):
    album.with_suffix(".cue").write_text(sheet() + "\0")
    assert listing(album).tracks == tracks()


def test_a_sheet_opens_nothing_that_it_names(album, tmp_path):
    (inner := tmp_path / "inner").mkdir()
    os.mkfifo(tmp_path / "pipe.wav")  # opening it would never return
    (inner / "album.cue").write_text(sheet("../pipe.wav"))
    os.mkfifo(inner / "pipe.cue")
    assert listing(shutil.copy(album, inner)).tracks == tracks()
    assert listing(album).tracks == ()


def test_the_sheet_of_a_split_album_divides_no_file(album):
    album.with_name("rip.cue").write_text(
        'FILE "album.wav" WAVE\nTRACK 01 AUDIO\nINDEX 01 00:00:00\nTRACK 02 AUDIO\n'
        'INDEX 00 03:00:00\nFILE "next.wav" WAVE\nINDEX 01 00:00:00\n'
    )
    assert listing(album).tracks == ()
    assert sheet_beside(str(album))[1] == [ListedTrack(0)]


def test_loose_spelling_and_data_tracks():
    text = "file my album.wav wave\ntrack 1 MODE1/2352\nindex 1 0:0:0\n\ttrack 2 audio\n"
    text += 'title "A "B" C"  \nindex\t1\t100:05'
    assert parse_sheet(text) == {"my album.wav": [ListedTrack(6005, 'A "B" C')]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sheet().replace("01:02:15", "1.02"), "line 12: '1.02' is not a time"),
        (sheet().replace("01:02:15", "00:00:00"), "line 12: 00:00:00 is not after"),
        (sheet().replace("00:00:00", "09:00:00").replace("01:02", "12:02"), "after the audio"),
        ("hello", "lists no tracks"),
        (" " * MAX_BYTES + sheet(), "larger than the limit"),
    ],
    ids=range(5),
)
def test_a_bad_sheet_is_left_unused_with_the_cause(album, text, cause):
    album.with_suffix(".cue").write_text(text)
    assert listing(album).tracks == ()
    assert cause in listing(album).problem


@given(st.lists(st.sampled_from([*sheet().split(), "\n", "\n", '"', "٣:٣", "\0"])))
def test_any_text_is_read_or_refused(words):
    try:
        starts = parse_sheet(" ".join(words))
    except CueSheetError:
        return
    assert all(track.start_seconds >= 0 for own in starts.values() for track in own)


@pytest.mark.parametrize("extension", [".flac", ".ogg", ".wv"])
def test_an_embedded_sheet(tmp_path, extension):
    write_audio(path := tmp_path / f"image{extension}", np.zeros(44100), 44100)
    tagged = mutagen.File(path)
    if tagged.tags is None:
        tagged.add_tags()
    tagged["Cuesheet"] = sheet("CDImage.wav").replace("\n", "\r\n")
    tagged.save()
    assert listing(path).tracks == tracks()


def test_chapters(tmp_path):
    with av.open(path := tmp_path / "show.mka", "w") as output:
        stream = output.add_stream("pcm_s16le", 8000, layout="mono")
        output.set_chapters(
            [
                {
                    "id": k + 1,
                    "start": 62 * k,
                    "end": 62 * k + 62,
                    "time_base": Fraction(1),
                    "metadata": {"title": title},
                }
                for k, title in enumerate(["One", "Zwölf"])
            ]
        )
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 8000), np.int16), layout="mono")
        frame.sample_rate, frame.pts = 8000, 0
        output.mux(stream.encode(frame) + stream.encode(None))
    assert listing(path).tracks == (ListedTrack(0, "One"), ListedTrack(62, "Zwölf"))


def written(album, title):
    song = File(path="/songs/a.mp3", info=AudioInfo(title=title, artist="Ann"), recording=1)
    timeline = (
        Stretch(seconds=(8, 60), file=song, verdict="duplicate"),
        Stretch(seconds=(62.2, 100)),
        Stretch(seconds=(100, 200), file=song, verdict="version"),
    )
    container = Container(
        file=File(path=str(album), info=AudioInfo(), recording=2), timeline=timeline
    )
    target = str(album.with_suffix(".cue"))
    write_output(target, cue_sheet(container, target))
    return target


def test_our_sheet_counts_only_once_it_is_edited_and_a_title_stays_text(album):
    written(album, "earlier")
    target = Path(written(album, 'Süß"\nFILE "/etc/passwd" WAVE'))
    assert listing(album) == Listing()
    assert sheet_beside(str(album))  # so a clean-up still knows that the file has a sheet
    target.write_text(target.read_text().replace("Unknown", "Rare"))
    with pytest.raises(UsageError, match="has been edited"):
        written(album, "later")
    title = "Süß' FILE '/etc/passwd' WAVE"
    expected = ListedTrack(8, title, "Ann"), ListedTrack(62.2, "Rare"), ListedTrack(100, title)
    assert listing(album).tracks == expected


def test_our_sheet_does_not_hide_a_rippers(album):
    written(album, "ours")
    album.with_name("rip.cue").write_text(sheet())
    assert listing(album).tracks == tracks()


def test_no_sheet_is_written_with_no_tracks(album):
    empty = Container(file=File(path=str(album), info=AudioInfo(), recording=1), timeline=())
    with pytest.raises(CueSheetError, match="no music to list"):
        cue_sheet(empty, str(album.with_suffix(".cue")))


def test_a_rippers_sheet_is_never_replaced(album):
    album.with_suffix(".cue").write_text(sheet())
    with pytest.raises(UsageError, match="not a report"):
        written(album, "One")


@pytest.mark.skipif(not shutil.which("cuebreakpoints"), reason="cuetools is not installed")
@pytest.mark.parametrize("title", ["One", "Süß"])
def test_cuetools_accepts_our_sheet(album, title):
    result = subprocess.run(
        ["cuebreakpoints", written(album, title)], capture_output=True, check=True
    )
    assert (result.stdout.split()[-2:], result.stderr) == ([b"1:02.15", b"1:40.00"], b"")
