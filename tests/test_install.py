"""The built package and the form cache."""

import shutil
import sys
import time

from support import JELLYROLL, ROOT, kill, read_json, run, start

import jellyroll

SOLVE = [*JELLYROLL, "solve", "paper", "--no-plots", "--out"]


def test_a_wheel_holds_everything_and_runs_outside_the_checkout(tmp_path):
    wanted = {
        "jellyroll",
        "mesh",
        "solvers",
        "homogenised",
        "comparisons",
        "pyproject.toml",
        "README.md",
        "LICENSE",
    }
    others = [path.name for path in ROOT.iterdir() if path.name not in wanted]
    shutil.copytree(
        ROOT, tmp_path / "source", symlinks=True, ignore=lambda folder, _: others * (folder == str(ROOT))
    )
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
    ]
    assert run([*install, tmp_path / "site", tmp_path / "source"]).returncode == 0
    script = "import jellyroll.solvers.full as f, jellyroll as j; "
    script += "print(f.__file__, list(j.compare('paper', ['V']).models))"
    result = run([sys.executable, "-c", script], cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "site")})
    assert result.stdout == f"{tmp_path}/site/jellyroll/solvers/full.py ['V']\n"


def test_every_public_name_resolves():
    assert all(getattr(jellyroll, name) is not None for name in jellyroll.__all__)


def test_concurrent_jobs_and_a_killed_compile_leave_a_working_cache(tmp_path):
    options = {"cwd": tmp_path, "env": {"JELLYROLL_CACHE": str(tmp_path / "cache")}}
    victim, deadline = start([*SOLVE, "killed"], **options), time.monotonic() + 60
    while not list(tmp_path.glob("cache/forms/partial-*/*/*.c")) and time.monotonic() < deadline:
        time.sleep(0.005)
    kill(victim)
    assert not (tmp_path / "killed/summary.json").exists()
    for job in [start([*SOLVE, name], **options) for name in "abc"]:
        job.communicate(timeout=200)
        assert job.returncode == 0
    for library in tmp_path.glob("cache/forms/*/*.so"):
        library.write_bytes(library.read_bytes()[:5000])
    assert run([*SOLVE, "d"], **options).returncode == 0
    assert len({read_json(tmp_path / name / "summary.json")["resistance_ohm"] for name in "abcd"}) == 1


def test_a_missing_compiler_gets_one_message(tmp_path):
    places = {"JELLYROLL_CACHE": str(tmp_path / "cache"), "TMPDIR": str(tmp_path), "CC": "/bin/false"}
    result = run([*SOLVE, "out"], cwd=tmp_path, env=places)
    assert (result.returncode, result.stderr.count("needs a C compiler"), "Traceback" in result.stderr) == (
        3,
        1,
        False,
    )
