"""Caches hold what the weights and the constants made, so a change must change the version."""

import re
from importlib.resources import files

import pytest

SOURCE = files("coverid_core.model").joinpath("manifest.py").read_text(encoding="utf-8")


def versions(source):
    names = {"__package__": "coverid_core.model"}
    exec(source, names)
    return names["SUMMARY_VERSION"], names["MATCHER_VERSION"]


@pytest.mark.parametrize(
    ("constant", "summaries", "scores"),
    [("MOTIF_FLOOR", True, True), ("BEND_COST", False, True), ("AGREEMENT", False, False)],
)
def test_a_constant_counts_towards_the_version_of_what_it_changes(constant, summaries, scores):
    changed = versions(re.sub(f"(?m)^{constant} = .*", f"{constant} = 0.123", SOURCE))
    assert [a != b for a, b in zip(changed, versions(SOURCE), strict=True)] == [summaries, scores]


def test_every_file_of_weights_counts_towards_a_version():
    shipped = {
        f.name for f in files("coverid_core.model").iterdir() if f.name.endswith((".npz", ".json"))
    }
    listed = " ".join(re.findall(r"= _version\((.*)\)", SOURCE))
    shipped.remove("shortlist.npz")  # it chooses the pairs, and has no part in their scores
    assert shipped == set(re.findall(r'"(\w+\.\w+)"', listed))
    assert versions(SOURCE.replace('"verifier.npz", ', ""))[1] != versions(SOURCE)[1]
