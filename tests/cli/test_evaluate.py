import shutil

import pytest


@pytest.fixture
def labels(tmp_path):
    def write(*rows):
        path = tmp_path / "labels.csv"
        path.write_text("path,work\n" + "".join(f"{file},{work}\n" for file, work in rows))
        return path

    return write


def test_the_default_is_judged_afresh_each_time(coverid, demo_library):
    coverid("find", demo_library)
    evaluation = coverid("evaluate", demo_library / "labels.csv", "--json").json
    assert (evaluation["tracks"], evaluation["works"], evaluation["queries"]) == (15, 8, 12)
    (result,) = evaluation["results"]
    assert result["measure"] == "default"
    assert [result[key] for key in ("map", "top1", "pair_precision", "pair_recall")] == [1] * 4
    assert result["pairs_aligned"] >= result["pairs_refined"] > 0
    assert result["match_seconds"] > 0
    assert result["null_map"] < 0.4


def test_wrong_labels_lower_the_figures(coverid, song, labels, tmp_path):
    lanterns = song("First Light", "Paper Lanterns")
    (tmp_path / "broken.mp3").write_text("not audio")
    path = labels(
        (lanterns, "one"),
        (shutil.copy(lanterns, tmp_path / "copy.flac"), "one"),
        (song("Dial Tone", "Paper Lanterns"), "other"),
        (song("Night Shift", "Winter Arcade"), "other"),
        ("broken.mp3", "one"),
    )
    evaluation = coverid("evaluate", path, "--json").json
    assert (evaluation["tracks"], len(evaluation["skipped"])) == (4, 1)
    (result,) = evaluation["results"]
    assert (result["pair_precision"], result["pair_recall"]) == (1 / 3, 1 / 2)
    assert 0.5 <= result["top1"] <= 0.75


def test_two_measures_are_fused_tested_and_drawn(coverid, demo_library, tmp_path):
    outcome = coverid(
        *("evaluate", demo_library / "labels.csv", "--measure", "default"),
        *(
            "--measure",
            "qmax:dimension=8",
            "--fuse",
            0.5,
            "--rank",
            3,
            "--plot",
            tmp_path / "m.svg",
        ),
    )
    assert outcome.status == 0
    assert outcome.out.startswith("15 tracks of 8 works")
    assert outcome.out.count("\ndefault + qmax:dimension=8 ") == 3
    assert "Friedman test" in outcome.out
    assert "default + qmax:dimension=8" in (tmp_path / "m.svg").read_text()


def test_labels_that_cannot_be_judged_say_why(coverid, song, labels):
    missing = coverid("evaluate", labels(("gone.mp3", "x")))
    assert missing.status == 1
    assert "row 2: there is no file" in missing.err
    no_versions = coverid("evaluate", labels((song("Night Shift", "Winter Arcade"), "x")))
    assert no_versions.status == 1
    assert "no two usable files have the same work" in no_versions.err
