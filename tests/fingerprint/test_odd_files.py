from itertools import combinations

import numpy as np
import pytest

from coverid_core.audio.decode import stream_samples
from coverid_core.demo.songs import render
from coverid_core.errors import UnusableFileError
from coverid_core.features.extract import extract_features
from coverid_core.fingerprint.anchor import anchor_of, best_anchors
from coverid_core.fingerprint.compare import difference_between, same_recording
from tests.odd_files import write_odd_files


@pytest.fixture(scope="module", params=["generated", "real"])
def files(request, tmp_path_factory):
    if request.param == "real":
        path = min((request.getfixturevalue("real_data") / "covers80" / "Lodi").iterdir())
        samples = np.concatenate(list(stream_samples(str(path), 22050)))[: 60 * 22050]
    else:
        samples = render(5, seconds=40)
    return write_odd_files(samples, 22050, tmp_path_factory.mktemp("odd"))


@pytest.fixture(scope="module")
def features(files):
    return {
        kind: {path.name: extract_features(str(path)) for path in files[kind]}
        for kind in ("same", "version")
    }


def test_every_pair_of_copies_is_one_recording(features):
    same = features["same"]
    assert len(same) > 25
    differences = {(a, b): difference_between(same[a], same[b]) for a, b in combinations(same, 2)}
    assert {pair: reason for pair, reason in differences.items() if reason} == {}


def test_no_version_is_a_duplicate(features):
    everything = features["same"] | features["version"]
    for name, version in features["version"].items():
        assert [other for other in everything if same_recording(version, everything[other])] == [
            name
        ]


def test_an_anchor_finds_the_copies_and_no_version(features):
    anchors = [anchor_of(f) for f in (features["same"] | features["version"]).values()]
    found = best_anchors(anchor_of(features["same"]["cbr.mp3"]), anchors)
    assert sorted(found) == list(range(len(features["same"])))


def test_each_unusable_file_has_its_reason(files):
    reasons = {
        "clip-2s.flac": "too short",
        "empty.mp3": "empty",
        "header-only.wav": "no audio could be decoded",
        "silence.flac": "only silence",
        "sine.flac": "steady tone",
        "text.mp3": "not audio",
        "white-noise.flac": "only noise",
    }
    assert [path.name for path in files["unusable"]] == list(reasons)
    for path in files["unusable"]:
        with pytest.raises(UnusableFileError, match=reasons[path.name]):
            extract_features(str(path))
