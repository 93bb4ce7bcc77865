import os

import pytest

from coverid_core.analysis import first_run
from coverid_core.kernels import jit
from coverid_core.settings import Settings


def leave_a_mark():
    with open(os.environ["MARKS"], "a") as marks:
        print(os.getpid(), file=marks)


def fail():
    os._exit(3)


@pytest.mark.parametrize(("cold", "threads"), [(True, 1), (True, 2), (False, 2)])
def test_only_a_first_run_compiles_elsewhere_and_outlasts_a_failure(
    tmp_path, monkeypatch, cold, threads
):
    marks = tmp_path / "marks"
    marks.touch()
    monkeypatch.setenv("MARKS", str(marks))
    monkeypatch.setattr(jit, "is_uncompiled", lambda _: cold)
    monkeypatch.setattr(first_run, "_compile_analysis", fail)
    for job in ("_compile_comparison", "_compile_copy_checks"):
        monkeypatch.setattr(first_run, job, int)
    monkeypatch.setattr(first_run, "_compile_pair_kernel", leave_a_mark)
    stages = set()
    with first_run.compiling_meanwhile(Settings(threads=threads), lambda s, *_: stages.add(s)):
        pass
    assert len(set(marks.read_text().split()) - {str(os.getpid())}) == cold
    assert stages == ({first_run.STAGE} if cold else set())


def test_a_kernel_is_uncompiled_until_it_has_run(tmp_path, monkeypatch):
    (tmp_path / "fresh_kernel.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    from fresh_kernel import double

    assert jit.is_uncompiled(jit.kernel(double))
    assert jit.kernel(double)(2) == 4
    assert not jit.is_uncompiled(jit.kernel(double))


@pytest.mark.parametrize("job", [name for name in vars(first_run) if name.startswith("_compile_")])
def test_each_job_runs(job):
    """A first run would hide a job's failure, and only be slower."""
    assert getattr(first_run, job)() is None
