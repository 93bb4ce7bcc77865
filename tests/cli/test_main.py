import os
import signal
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "coverid_core"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("find", "required: PATH"),
        ("search .", "invalid choice"),
        ("find . --threads 0", "threads must be a whole number from 1, not 0"),
        ("find . --effort nan", "effort must be a number"),
        ("find . --strictness loose", "adventurous"),
        ("find . --frame-rate 0", "frame rate must be from"),
        ("find . --measure qmux", "one of default, lmax"),
        ("find . --measure dtw:constraint=x", "itakura"),
        ("find . --html song.mp3", "name of an audio"),
        ("find . --html out --m3u out", "something else"),
        ("find . --html store --cache store", "something else"),
        ("compare a.mp3 b.mp3 --plot pair.gif", "must end in .png"),
        ("evaluate labels.csv --plot labels.csv", "something else"),
        ("evaluate labels.csv --fuse 0.5", "exactly two measures"),
        ("evaluate labels.csv --rank 0", "rank must be"),
        ("measures qmux", "one of default, lmax"),
        ("demo ..", "not an empty folder"),
    ],
)
def test_wrong_usage_is_refused_before_any_work(coverid, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    outcome = coverid(*arguments.split(), cache=None)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == []


def test_an_empty_path_does_not_mean_this_folder(coverid):
    assert coverid("find", "").status == 2


def test_measures_are_listed_with_their_options(coverid):
    listed = coverid("measures", "--json").json
    assert all(list(measure) == ["name", "summary"] for measure in listed)
    names = [line.split()[0] for line in coverid("measures").out.splitlines()]
    assert names == [measure["name"] for measure in listed]
    assert "kappa=0.1" in coverid("measures", "qmax").out


def test_help_loads_no_heavy_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert run.stdout.startswith("usage: coverid")
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "coverid_core.commands.table" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "av", "matplotlib", "beets"}


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        run = subprocess.run([*COMMAND, "measures"], stdout=pipe, stderr=subprocess.PIPE)
    assert (run.returncode, run.stderr) == (0, b"")


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_results_do_not_depend_on_stderr(song, shared_cache, redirection):
    command = [*COMMAND, "find", song("Night Shift", "Winter Arcade"), "--cache", shared_cache]
    run = subprocess.run(["sh", "-c", f'"$@" {redirection}', "-", *command], stdout=subprocess.PIPE)
    assert (run.returncode, run.stdout) == (0, b"No covers or duplicates found.\n")


def test_ctrl_c_is_one_line_and_the_next_run_finishes(coverid, demo_library, tmp_path):
    cache = tmp_path / "cache.db"
    with subprocess.Popen(
        [*COMMAND, "find", demo_library, "--cache", cache],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with the signal ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not cache.exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, out) == (130, "")
    assert err.splitlines()[-1].startswith("coverid: interrupted")
    assert "Traceback" not in err
    assert len(coverid("find", demo_library, "--json", cache=cache).json["sets"]) == 4


AWKWARD_MOMENTS = {
    "as a transaction begins": """
        with Cache(None) as cache:
            half_ended = cache.transaction()
            half_ended.__enter__()
            signal.raise_signal(signal.SIGINT)
    """,
    "in a finaliser": """
        class Doomed:
            def __del__(self):
                signal.raise_signal(signal.SIGINT)
        Doomed()
        for _ in range(3000):
            time.sleep(0.01)
    """,
    "in a finaliser at the very end": """
        class Doomed:
            def __del__(self):
                signal.raise_signal(signal.SIGINT)
        Doomed()
    """,
    "in a callback from SQLite": """
        connection = sqlite3.connect(":memory:")
        connection.create_function("work", 0, lambda: signal.raise_signal(signal.SIGINT))
        connection.execute("SELECT work()")
    """,
}


@pytest.mark.parametrize("moment", AWKWARD_MOMENTS)
def test_ctrl_c_is_one_line_wherever_it_strikes(moment):
    program = (
        "import signal, sqlite3, sys, time\n"
        "from coverid_core.cli import demo, main\n"
        "from coverid_core.store.cache import Cache\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"def work(*arguments):{AWKWARD_MOMENTS[moment]}\n"
        "demo.demo = work\n"
        "sys.exit(main.main(['demo', 'songs']))"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.returncode == 130
    assert run.stderr == "coverid: interrupted; the next run picks up from here\n"
