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
from coverid_core.reports.page_data import file_id
from coverid_core.web.app import MAX_REQUEST_BYTES, create_app
from coverid_core.web.sitting import Review
from tests.waiting import wait_until
from tests.web.conftest import DOUBTFUL_PAIRS, open_folders, serving, serving_beets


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


def keep_ann(client):
    """The tags of her two copies disagree, so that only a choice makes one spare."""
    copies = [client.id_of("Ann"), client.id_of("Annie")]
    return client.act("cleanup/keep", keepers=copies[:1], among=copies)


def test_a_decision_discards_the_plan_on_show(client, beet):
    keep_ann(client)
    plan = client.act("cleanup/plan")["plan"]
    assert len(plan["albums"][0]["remove"]) == 1
    decide(client, "original", "Bob")
    assert "nothing was moved" in client.act("cleanup/apply", plan=plan["id"], leave=[])["error"]
    assert (beet.music / "Annie.mp3").exists()


def test_undo_after_a_clean_up_does_not_take_back_an_earlier_decision(client):
    def apply():
        return client.act("cleanup/apply", plan=client.act("cleanup/plan")["plan"]["id"], leave=[])

    keep_ann(client)
    steps = {"Bob": apply, "Cy": lambda: client.act("cleanup/restore", number=1)}
    for original, step in steps.items():
        decided = decide(client, "original", original)
        assert (decided["canUndo"], step()["canUndo"]) == (True, False)
        assert client.act("undo") == {"error": "there is nothing to undo"}
        assert client.act("open")["corrections"] == decided["corrections"]


def test_a_chosen_keeper_outlasts_the_app_and_is_followed_when_it_moves(client, beet):
    keep_ann(client)
    moved = (beet.music / "Ann.flac").rename(beet.music / "Moved.flac")
    with open_folders(beet) as folders:
        folders.find()
        assert [each.keep for each in plan_cleanup(folders).remove] == [str(moved)]


def test_a_page_that_is_behind_decides_nothing(client):
    first = client.act("open")
    pair = first["queue"]["pair"]["id"]
    decided = decide(client, "link", "Loner 00", "Loner 01", pair=pair, seen=first["revision"])
    for behind in ({"pair": pair}, {"seen": first["revision"]}):
        assert "elsewhere" in decide(client, "unlink", "Loner 00", "Loner 01", **behind)["error"]
    assert "elsewhere" in client.act("undo", seen=first["revision"])["error"]
    assert client.act("open")["corrections"] == decided["corrections"]
    assert "Undid “Same song” for Loner 0" in client.act("undo")["message"]


def test_skips_and_the_count_outlast_a_restart(client, beet):
    client.act("skip", pair=client.act("open")["queue"]["pair"]["id"])
    pair = client.act("open")["queue"]["pair"]["id"]
    decide(client, "link", "Loner 02", "Loner 03", pair=pair)
    with open_folders(beet) as folders:
        assert Review(folders).queue()[1:] == (2, DOUBTFUL_PAIRS - 2, 1)


def test_an_old_tab_gets_a_sentence(client):
    answer = client.get("/earlier/", headers={"Accept": "text/html,*/*;q=0.8"})
    assert (answer.status_code, answer.text[:16]) == (403, "Open the address")


def test_the_token_is_on_no_command_line(beet, tmp_path):
    browser = tmp_path / "browser"
    browser.write_text(
        f'#!/bin/sh\necho "$@" > {tmp_path}/args; cp "${{1#file://}}" {tmp_path}/page'
    )
    browser.chmod(0o755)
    environment = {"BEETSDIR": str(beet.folder), "BROWSER": str(browser)}
    with serving("beets", "coverid", "review", environment=environment, options=()) as address:
        wait_until(lambda: (tmp_path / "page").exists() and (tmp_path / "page").read_text())
    assert urlsplit(address).path not in (tmp_path / "args").read_text()
    assert address in (tmp_path / "page").read_text()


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
