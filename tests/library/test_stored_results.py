"""Whatever happens to a library, its stored results are those that its facts call for."""

import gc
import multiprocessing
import os
import random
import shutil
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest

from coverid_core.errors import CorrectionError
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.corrections import correct, undo_correction
from coverid_core.library.engine import Scope, Stage
from coverid_core.sets.corrections import KINDS
from coverid_core.settings import Settings
from coverid_core.store.queue import PUBLISH
from coverid_core.types import Link, Passage
from tests.chroma_songs import chord_song

SEEDS = int(os.environ.get("COVERID_TEST_SEEDS", "2"))
TRACKS, SHORTEST, ACTIONS = 330, 60, 30
KILLED = 9
PLAIN_KINDS = ("link", "unlink", "same-recording", "different-recording", "original", "ignore")


def opened(folder):
    settings = Settings(threads=1, words="no", effort=0.2)
    catalogue = Catalogue(str(folder / "cache.db"), str(folder / "user.db"), settings)
    catalogue.publisher = Stage(PUBLISH, lambda paths: None)
    return catalogue


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    """By path, the song. The number of frames tells `scored` which track it is."""
    folder, songs = tmp_path_factory.mktemp("chroma"), {}
    for number in range(TRACKS):
        chroma = chord_song(song_of(number), number, SHORTEST + number).chroma[:, 0]
        np.save(path := folder / f"{number}.npy", chroma)
        songs[str(path)] = song_of(number)
    return songs


def song_of(number):
    return number % 40 if number < 130 else number


def scored(task):
    """In place of the full alignment: quick, and with links of every strength."""
    links = []
    for pair in task:
        low, high = sorted(len(side.features.chroma) - SHORTEST for side in (pair.a, pair.b))
        chance = random.Random(low * TRACKS + high)
        score = chance.uniform(0, 20) if song_of(low) == song_of(high) else chance.gauss(-3, 2.5)
        links.append(Link(pair.a.id, pair.b.id, score, passages=(Passage((0, 50), (0, 50)),)))
    return links


@pytest.fixture(scope="module", autouse=True)
def quick_matcher():
    with mock.patch("coverid_core.search.cascade.run_fine", scored):
        yield


@pytest.fixture(scope="module")
def scanned(quick_matcher, music, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scanned")
    with opened(folder) as catalogue:
        catalogue.rescan([path for number, path in enumerate(music) if number % 5])
    return folder


def act(catalogue, chance, music, elsewhere):
    held = sorted(catalogue.holdings.paths())
    doubtful = [track for pair in catalogue.results.doubtful_pairs() for track in pair]
    telling = sorted({*catalogue.paths_of(doubtful), *catalogue.placements()})
    action = chance.choice(("import", "import", "remove", "move", "retag", "correct", "undo"))
    some = chance.sample(telling, 3) + chance.sample(held, 2)
    if action == "import":
        paths = chance.sample(sorted(music), chance.choice((1, 5, 40)))
        catalogue.add(paths, {path: [f"title:{music[path]}"] for path in paths[::2]})
    elif action == "remove":
        catalogue.remove(some)
    elif action == "move":
        moves = {path: f"{elsewhere}/{chance.random()}.npy" for path in some}
        for old, new in moves.items():
            shutil.copy2(old, new)
        catalogue.note_moves(moves)
        catalogue.work(Scope.EDITS)
    elif action == "retag":
        title = f"title:{chance.randrange(40)}"
        catalogue.note_tags(dict.fromkeys(some, title), lambda paths: {p: [title] for p in paths})
        catalogue.work(Scope.EDITS)
    with suppress(CorrectionError):
        if action == "correct":
            kind = chance.choice(PLAIN_KINDS)
            correct(catalogue, kind, [(path, path) for path in some[: KINDS[kind].sides]])
        elif action == "undo":
            undo_correction(catalogue)


def act_until_killed(folder, seed, music, commits):
    def count(statement):
        nonlocal commits
        commits -= statement == "COMMIT"
        if commits < 0:
            os._exit(KILLED)

    with opened(folder) as catalogue:
        for store in (catalogue.cache, catalogue.user):
            store.db.conn.set_trace_callback(count)
        act(catalogue, random.Random(seed), music, folder)


def stored(catalogue):
    links = catalogue.cache.rows("SELECT * FROM result_links ORDER BY a, b")
    return catalogue.results.placements(), [pytest.approx(link) for link in links]


def worked_out_afresh(folder, scratch):
    shutil.copytree(folder, scratch, ignore=shutil.ignore_patterns("*.npy"), dirs_exist_ok=True)
    with opened(scratch) as catalogue:
        for table in ("results", "result_links", "basis", "queue"):
            catalogue.cache.rows(f"DELETE FROM {table}")
        catalogue.cache.rows("UPDATE collections SET library_terms = NULL")
        catalogue.work(Scope.EVERYTHING)
        placements, _ = stored(catalogue)
        return placements, catalogue.cache.rows("SELECT * FROM result_links ORDER BY a, b")


@pytest.mark.parametrize("seed", range(SEEDS))
def test_after_any_actions_and_kills_the_results_are_as_if_made_afresh(
    music, scanned, tmp_path, seed
):
    folder, chance, kills = tmp_path / "library", random.Random(seed), 0
    shutil.copytree(scanned, folder)
    for step in range(ACTIONS):
        if chance.random() < 0.4:
            gc.collect()  # no SQLite connection may cross a fork
            process = multiprocessing.get_context("fork").Process(
                target=act_until_killed, args=(folder, chance.random(), music, chance.randrange(12))
            )
            process.start()
            process.join()
            assert process.exitcode in (0, KILLED)
            kills += process.exitcode == KILLED
        else:
            with opened(folder) as catalogue:
                act(catalogue, chance, music, folder)
        if step % 10 == 9:
            with opened(folder) as catalogue:
                catalogue.work(Scope.EVERYTHING)  # which only resumes: it looks at no file
                results = stored(catalogue)
                assert not catalogue.cache.rows("SELECT * FROM queue WHERE stage NOT LIKE 'words%'")
            assert results == worked_out_afresh(folder, tmp_path / "afresh")
    with opened(folder) as catalogue:
        catalogue.rescan(catalogue.holdings.paths())
        results = stored(catalogue)
        assert catalogue.results.totals().sets > 10
        assert catalogue.results.doubtful_pairs()
    assert results == worked_out_afresh(folder, tmp_path / "afresh")
    with opened(folder) as catalogue:
        catalogue.rescan(catalogue.holdings.paths())
        assert catalogue.cache.own_writes() == catalogue.user.own_writes() == 0
    assert kills > 2
