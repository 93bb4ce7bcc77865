"""What the app answers and refuses, and its queue, without a browser."""

import io
import json
import os
import socket
import wave
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from coverid_core.cleanup.actions import plan_cleanup
from coverid_core.library.review import Review
from coverid_core.reports.page_data import file_id
from coverid_core.web.app import MAX_REQUEST_BYTES, create_app
from tests.web.conftest import DOUBTFUL_PAIRS, open_folders, serving_beets


@pytest.fixture
def client(beet):
    with open_folders(beet) as folders:
        app = create_app(Review(folders), SimpleNamespace(call=lambda job: job()), "token")
        client = app.test_client()
        client.act = lambda name, **body: client.post(f"/token/{name}", json=body).json
        client.id_of = lambda name: file_id(str(next(beet.music.glob(f"{name}.*"))))
        client.act("open")
        client.get("/token/results/0")
        yield client


def decide(client, kind, *names, **more):
    wanted = [{"kind": kind, "files": list(map(client.id_of, names))}]
    return client.act("decide", corrections=wanted, **more)


def test_the_running_server_refuses_strangers_and_large_requests(beet):
    with serving_beets(beet) as address:
        url = urlsplit(address)

        def status(path, method="GET", body=None, **headers):
            connection = HTTPConnection(url.hostname, url.port, timeout=120)
            headers = {name.replace("_", "-"): value for name, value in headers.items()}
            connection.request(method, path, body, {"Content-Type": "application/json"} | headers)
            with connection.getresponse() as response:
                return response.status

        assert status(url.path) == 200
        assert status(url.path, Host="localhost:9000") == 200  # through a tunnel
        assert status(f"{url.path}open", "POST", "{}", Origin=f"http://{url.netloc}") == 200
        for path in ("/", "/open", "/results/0", f"{url.path[:-2]}/", "/%C3%A9/", f"/x{url.path}"):
            assert (status(path), status(path, "POST", "{}")) == (403, 403), path
        for host in ("music.example", "127.0.0.1.music.example", "localhost@music.example"):
            assert status(url.path, Host=host) == 403
        for origin in ("http://music.example", "null", "http://127.0.0.1:1"):
            assert status(f"{url.path}undo", "POST", "{}", Origin=origin) == 403
        assert status(f"{url.path}undo", "POST", "{}", Content_Type="text/plain") == 415
        too_long = str(MAX_REQUEST_BYTES + 1)
        assert status(f"{url.path}decide", "POST", Content_Length=too_long) == 413
        # Other commands run beside it.
        beet("coverid", "unlink", "artist:Bob", "artist:Cy")
        assert status(f"{url.path}take-back", "POST", '{"number": 1}') == 200
        assert beet.groups() == ["Ann Annie Bob Cy"]


def test_a_port_that_cannot_be_used_is_named(beet):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = beet.run("coverid", "review", "--no-browser", "--port", str(port))
    assert (result.status, f"cannot use port {port}" in result.err) == (1, True)
    assert beet.run("coverid", "review", "--port", "70000").status == 2


def test_audio_is_served_by_id_only_and_in_ranges(client, beet):
    whole = (beet.music / "Bob.flac").read_bytes()
    address = f"/token/audio/{client.id_of('Bob')}"
    with client.get(address, headers={"Range": "bytes=1000-1999"}) as part:
        assert (part.status_code, part.mimetype, part.data) == (206, "audio/flac", whole[1000:2000])
    transcoded = client.get(f"{address}/wav").data
    with wave.open(io.BytesIO(transcoded)) as sound:
        assert sound.getnframes() / sound.getframerate() == pytest.approx(45, abs=0.1)
    end = client.get(f"{address}/wav", headers={"Range": "bytes=-5001"})
    assert (end.status_code, end.data) == (206, transcoded[-5001:])
    for form in (address, f"{address}/wav"):
        assert client.get(form, headers={"Range": "bytes=99999999-"}).status_code == 416
    for other in (
        file_id(str(beet.database)),
        "1",
        "..%2Flibrary.db",
        str(beet.music / "Bob.flac"),
    ):
        assert client.get(f"/token/audio/{other}", follow_redirects=True).status_code == 404
    os.remove(beet.music / "Bob.flac")
    assert "cannot be read" in client.get(address).json["error"]


@pytest.mark.parametrize(
    "body",
    [
        "[",
        "[]",
        "[" * 50_000,
        '{"corrections": []}',
        '{"corrections": [1]}',
        '{"corrections": [{"kind": "link", "files": [{}]}]}',
    ],
    ids=range(6),
)
def test_a_malformed_decision_is_refused(client, body):
    answer = client.post("/token/decide", data=body, content_type="application/json")
    assert (answer.status_code, client.act("open")["corrections"]) == (400, [])


def test_a_decision_settles_other_pairs_and_undo_brings_back_what_it_replaced(client):
    assert "one of these" in decide(client, "marry", "Bob", "Cy")["error"]
    assert decide(client, "ignore", "Loner 01")["queue"]["left"] == DOUBTFUL_PAIRS - 1
    before = decide(client, "link", "Loner 02", "Bob")["corrections"]
    assert decide(client, "unlink", "Loner 02", "Bob")["corrections"] != before
    assert client.act("undo")["corrections"] == before
    client.act("undo")
    queue = client.act("undo")["queue"]
    assert (queue["left"], queue["pair"]["versions"][0]["artist"]) == (DOUBTFUL_PAIRS, "Loner 0")
    assert client.act("undo") == {"error": "there is nothing to undo"}


def test_a_skip_from_a_page_that_is_behind_skips_nothing(client):
    first = client.act("open")["queue"]["pair"]["id"]
    assert client.act("skip", pair=first)["queue"]["skipped"] == 1
    assert client.act("skip", pair=first)["queue"]["skipped"] == 1
    assert client.act("unskip")["queue"]["left"] == DOUBTFUL_PAIRS


def test_a_decision_discards_the_plan_on_show(client, beet):
    plan = client.act("cleanup/plan")["cleanup"]["plan"]
    assert len(plan["remove"]) == 1
    decide(client, "original", "Bob")
    assert "nothing was moved" in client.act("cleanup/apply", plan=plan["id"])["error"]
    assert (beet.music / "Annie.mp3").exists()


def test_undo_after_a_clean_up_step_does_not_take_back_an_earlier_decision(client):
    def choose_keeper():
        best = client.id_of("Ann")
        return client.act("cleanup/keep", keeper=best, among=[best, client.id_of("Annie")])

    def apply():
        return client.act("cleanup/apply", plan=client.act("cleanup/plan")["cleanup"]["plan"]["id"])

    steps = {"Ann": choose_keeper, "Bob": apply, "Cy": lambda: client.act("cleanup/restore")}
    for original, step in steps.items():
        decided = decide(client, "original", original)
        assert (decided["canUndo"], step()["canUndo"]) == (True, False)
        assert client.act("undo") == {"error": "there is nothing to undo"}
        assert client.act("open")["corrections"] == decided["corrections"]


def test_a_chosen_keeper_outlasts_the_app(client, beet):
    spare = client.id_of("Annie")
    client.act("cleanup/keep", keeper=spare, among=[client.id_of("Ann"), spare])
    with open_folders(beet) as folders:
        assert plan_cleanup(folders).leave == {
            str(beet.music / "Annie.mp3"): "you chose to keep it"
        }


def test_a_chosen_keeper_is_followed_when_it_moves(client, beet):
    with open_folders(beet) as folders:  # as another review would, while this one is open
        elsewhere = {str(beet.music.parent / "elsewhere.mp3"): bytes(16)}
        folders.cleanup.journal.choose_keepers(elsewhere)
    spare = client.id_of("Annie")
    client.act("cleanup/keep", keeper=spare, among=[client.id_of("Ann"), spare])
    moved = (beet.music / "Annie.mp3").rename(beet.music / "Moved.mp3")
    with open_folders(beet) as folders:
        folders.find()
        assert plan_cleanup(folders).leave == {str(moved): "you chose to keep it"}
        assert elsewhere.items() < folders.cleanup.journal.chosen_keepers().items()


def test_a_deleted_cache_stops_decisions(client, beet):
    beet.cache.unlink()
    assert "start the review again" in decide(client, "unlink", "Bob", "Cy")["error"]


def test_near_misses_are_in_text_and_json(beet):
    found = json.loads(beet("covers", "--json").out)["near_misses"]
    assert len(found) == DOUBTFUL_PAIRS
    assert [os.path.basename(found[0][side]) for side in "ab"] == ["Loner 00.m4a", "Loner 01.wma"]
    assert 0.5 > found[0]["confidence"] > found[-1]["confidence"] > 0.1
    assert f"and {DOUBTFUL_PAIRS - 10} more" in beet("covers").out
    asked = beet("covers", "artist:Loner 42").out
    assert (asked.count("%"), "Loner 43" in asked) == (1, True)
    with open_folders(beet) as folders:
        assert len(folders.find().near_misses) == DOUBTFUL_PAIRS
