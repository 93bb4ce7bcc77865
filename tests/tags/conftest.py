from random import Random

import av
import mutagen
import numpy as np
import pytest

from coverid_core.demo.files import write_audio
from tests import foreign_tags as foreign
from tests.foreign_tags import BUILDERS


def remux(source, target, tags=(), **options):
    with av.open(source) as old, av.open(target, "w", options=options) as new:
        new.metadata.update(tags)
        stream = new.add_stream_from_template(old.streams.audio[0])
        for packet in old.demux():
            if packet.dts is not None:
                packet.stream = stream
                new.mux(packet)


@pytest.fixture(scope="session")
def bare(tmp_path_factory):
    """A short file of each kind, with no more of a tag than its format demands."""
    folder = tmp_path_factory.mktemp("bare")
    samples = np.random.default_rng(0).uniform(-0.3, 0.3, 22050)
    for name in BUILDERS.keys() - {"a.dsf", "faststart.m4a"}:
        write_audio(folder / name, samples, 22050)
        if name.endswith((".mp3", ".wv")):
            mutagen.File(folder / name).delete()
    (folder / "a.dsf").write_bytes(foreign.bare_dsf(Random(0).randbytes(8192)))
    remux(folder / "a.m4a", folder / "faststart.m4a", movflags="faststart")
    remux(folder / "a.m4a", folder / "dash.m4a", movflags="empty_moov", frag_duration="200000")
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    files["no-udta.m4a"] = files["faststart.m4a"].replace(b"udta", b"free")
    return files
