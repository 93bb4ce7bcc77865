"""The public API. What is pinned here may be added to, and never changed."""

import inspect
import re
import shutil
from dataclasses import fields
from pathlib import Path

import pytest

import coverid_core

SHARED = "settings cache frame_rate progress"
FUNCTIONS = {
    "find": "paths settings cache user_data frame_rate progress",
    "compare": f"a b {SHARED}",
    "evaluate": f"labels measures ranks fuse {SHARED}",
    "list_measures": "",
}
RECORDS = {
    "Settings": "strictness effort measure measure_options threads scheduler",
    "Report": "sets duplicates skipped analysed cached searched",
    "CoverSet": "id recordings",
    "File": "path info recording cover_set confidence original",
    "AudioInfo": "format bitrate sample_rate bit_depth lossless length_seconds size_bytes"
    " title artist album year",
    "Comparison": "verdict confidence score key_shift tempo_ratio a_seconds b_seconds",
    "Evaluation": "tracks works queries results friedman skipped",
    "MeasureResult": "measure map map_interval null_map null_p top1 mean_first_rank at_rank"
    " pair_precision pair_recall pair_f_measure pairs_aligned pairs_refined match_seconds",
}
ERRORS = ("CoveridError", "LabelsError", "StorageError", "UnusableFileError", "UsageError")


def test_the_names_are_pinned():
    assert sorted(coverid_core.__all__) == sorted([*FUNCTIONS, *RECORDS, *ERRORS])
    for name, parameters in FUNCTIONS.items():
        assert list(inspect.signature(getattr(coverid_core, name)).parameters) == parameters.split()
    for name, promised in RECORDS.items():
        assert set(promised.split()) <= {
            field.name for field in fields(getattr(coverid_core, name))
        }
    for name in ERRORS:
        assert issubclass(getattr(coverid_core, name), coverid_core.CoveridError)
    assert not hasattr(coverid_core, "open_cache")


def test_the_example_in_the_docs_runs(demo_library, tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")
    shutil.copytree(demo_library, tmp_path / "demo-songs")
    monkeypatch.chdir(tmp_path)
    exec(re.search("```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out == re.search("```text\n(.*?)```", page, re.DOTALL)[1]


def test_faults_are_raised_as_our_own_errors(tmp_path):
    with pytest.raises(coverid_core.UsageError, match="at least one"):
        coverid_core.find([])
    with pytest.raises(coverid_core.UsageError, match="qmux"):
        coverid_core.find(tmp_path, settings=coverid_core.Settings(measure="qmux"))
    with pytest.raises(coverid_core.UnusableFileError, match=r"a\.mp3"):
        coverid_core.compare(tmp_path / "a.mp3", tmp_path / "b.mp3")
    with pytest.raises(coverid_core.LabelsError, match="cannot be read"):
        coverid_core.evaluate(tmp_path / "labels.csv")
