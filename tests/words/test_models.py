import shutil
from types import SimpleNamespace

import huggingface_hub
import pytest

from coverid_core.errors import SpeechModelError, UsageError
from coverid_core.words.models import check_model_name, is_on_disk, prepare_model
from tests.words.stand_ins import write_checkpoint


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """Serves a random checkpoint under any name, and lists the requests."""
    write_checkpoint(tmp_path / "hub")
    requests = []

    def download(name, file, *, revision, token):
        assert token is False
        assert huggingface_hub.constants.HF_HUB_DISABLE_TELEMETRY
        requests.append((name, revision))
        return tmp_path / "hub" / file

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    monkeypatch.setattr(
        huggingface_hub, "get_hf_file_metadata", lambda *_, token: SimpleNamespace(size=151e6)
    )
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_, revision: None)
    return requests


def test_a_model_is_downloaded_once_and_only_if_allowed(hub, caplog):
    with pytest.raises(SpeechModelError, match="some/whisper has not been downloaded"):
        prepare_model("some/whisper", download=False)
    assert not is_on_disk("some/whisper")
    model = prepare_model("some/whisper", download=True)
    assert is_on_disk("some/whisper")
    assert prepare_model("some/whisper", download=True) == model
    assert hub == [("some/whisper", None)]
    assert caplog.text.count("downloading some/whisper (151 MB)") == 1


def test_a_pinned_model_must_have_its_digest(hub):
    with pytest.raises(SpeechModelError, match="whisper-base has the wrong digest"):
        prepare_model("openai/whisper-base", download=True)
    assert len(hub[0][1]) == 40
    assert not is_on_disk("openai/whisper-base")


def test_a_folder_is_known_by_its_content(tmp_path):
    write_checkpoint(tmp_path / "a")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    a, b = (prepare_model(str(tmp_path / name), download=False) for name in "ab")
    assert a.digest == b.digest
    write_checkpoint(tmp_path / "b", bands=128)
    assert prepare_model(str(tmp_path / "b"), download=False).digest != a.digest


def test_a_damaged_graph_is_made_again(tmp_path):
    write_checkpoint(tmp_path)
    graph = prepare_model(str(tmp_path), download=False).graph
    whole = graph.read_bytes()
    graph.write_bytes(whole[:1000])
    assert prepare_model(str(tmp_path), download=False).graph.read_bytes() == whole


def test_what_is_no_model_is_refused_by_name(tmp_path):
    with pytest.raises(UsageError, match="neither a folder nor a name"):
        check_model_name(str(tmp_path / "nowhere"))
    with pytest.raises(UsageError, match=r"has no model\.safetensors"):
        check_model_name(str(tmp_path))
    write_checkpoint(tmp_path, prefix="bert.")
    with pytest.raises(SpeechModelError, match="is not a Whisper model"):
        prepare_model(str(tmp_path), download=False)
    (tmp_path / "model.safetensors").write_text("version https://git-lfs.github.com/spec/v1")
    with pytest.raises(SpeechModelError, match="is not a Whisper model"):
        prepare_model(str(tmp_path), download=False)
