"""Small libraries that are put together from a stock of files, which is analysed only once."""

import io
import shutil
from pathlib import Path

import av
import mediafile
import mutagen
import taglib
from mutagen import id3
from PIL import Image

from tests.cleanup.messy_library import SECONDS, InBeets, InFolders
from tests.plugin.harness import write_song

ALBUM = {"album": "Record", "artist": "Ann"}


class Stock:
    def __init__(self, folder):
        self.folder = Path(folder)

    def file(self, song, extension):
        path = self.folder / f"{song}{extension}"
        return path if path.exists() else write_song(path, song, seconds=SECONDS)

    def shelf(self, kind, folder):
        return Shelf(self, kind, folder)


class Shelf:
    """An empty library of `kind`, to be filled. It passes all else on to that."""

    def __init__(self, stock, kind, folder):
        self._stock, self.library = stock, kind(folder)
        self.music.mkdir(parents=True, exist_ok=True)
        self.in_beets = kind is InBeets
        if kind is InFolders:
            self.library.cache = stock.folder / "cache.db"
        else:
            self.beet.configure(coverid={"database": str(stock.folder / "cache.db")})

    def __getattr__(self, name):
        return getattr(self.library, name)

    def __call__(self, *arguments):
        return self.library(*arguments)

    def put(self, name, song=0, *frames, **tags):
        """`frames` are for ID3, and `tags` are mediafile's."""
        path = self.write(name, b"")
        shutil.copyfile(self._stock.file(song, path.suffix), path)
        if tags:
            file = mediafile.MediaFile(path)
            file.update(tags)
            file.save()
        if frames:
            file = mutagen.File(path)
            if file.tags is None:
                file.add_tags()
            for frame in frames:
                file.tags.add(frame)
            file.save()
        return path

    def album(self, pattern, songs=(0, 1), **tags):
        return [
            self.put(
                pattern.format(n), song, **ALBUM | {"title": f"Song {song}", "track": n} | tags
            )
            for n, song in enumerate(songs, 1)
        ]

    def write(self, name, content):
        path = self.music / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def take_in(self, *albums, loose=()):
        """Beets imports these folders as albums, and the `loose` paths as single tracks."""
        if self.in_beets:
            if albums:
                self.beet("import", *(self.music / name for name in albums))
            self.scan(*(self.music / name for name in loose))

    def files(self):
        paths = (path.relative_to(self.music) for path in self.music.rglob("*") if path.is_file())
        return sorted(str(path) for path in paths if not path.parts[0].startswith(".coverid"))

    def effects(self, kind):
        effects = self.json("dedupe")["effects"]
        return {each["path"] for each in effects if each["kind"] == kind}


def picture(colour, kind=mediafile.ImageType.front):
    data = io.BytesIO()
    Image.new("RGB", (16, 16), colour).save(data, "jpeg")
    return mediafile.Image(data.getvalue(), desc=colour, type=kind)


def text_frames(**values):
    return [id3.TXXX(encoding=3, desc=name, text=value) for name, value in values.items()]


def tags_of(path):
    """As TagLib reads them."""
    with taglib.File(path) as file:
        return file.tags


def pictures_of(path):
    """As FFmpeg reads them."""
    with av.open(str(path)) as file:
        streams = file.streams.video
        return [bytes(p) for p in (file.demux(*streams) if streams else ()) if p.size]
