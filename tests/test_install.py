"""The built package and the form cache."""

import shutil
import sys
import time

import pytest
from support import JELLYROLL, REFERENCE, ROOT, kill, read_json, run, start

import jellyroll

SOLVE = [*JELLYROLL, "solve", "paper", "--no-plots", "--out"]
PACKAGES = ("jellyroll", "mesh", "solvers", "homogenised", "comparisons")
PIP = [sys.executable, "-m", "pip"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def succeed(arguments, **options):
    result = run(arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def as_wheel(source):
    succeed([*PIP, "wheel", *OFFLINE, "--wheel-dir", source.parent, source])
    return next(source.parent.glob("*.whl"))


def as_git_url(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], ["commit", "-m", "The source"]):
        succeed([*git, *command], cwd=source)
    return f"git+{source.as_uri()}"


def as_zip(source):
    """In a ZIP, each link becomes a small file that holds its target's name."""
    for link in [path for path in (source / "jellyroll").iterdir() if path.is_symlink()]:
        target = link.readlink()
        link.unlink()
        link.write_text(str(target))
    return shutil.make_archive(str(source), "zip", source.parent, source.name)


@pytest.mark.parametrize("pack", [as_wheel, as_git_url, as_zip])
def test_an_install_holds_everything_and_runs_the_table_outside_the_checkout(tmp_path, pack):
    source, site = tmp_path / "packed/source", tmp_path / "site"
    for name in PACKAGES:
        shutil.copytree(
            ROOT / name, source / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    succeed([*PIP, "install", *OFFLINE, "--no-compile", "--target", site, pack(source)])
    shutil.rmtree(source.parent)

    for name in PACKAGES:
        installed = site / "jellyroll" / name.removeprefix("jellyroll")
        files = [path for path in (ROOT / name).rglob("*") if path.suffix in (".py", ".toml", ".c")]
        assert [path for path in files if not (installed / path.relative_to(ROOT / name)).is_file()] == []
    script = "import sys, jellyroll.cli.main as cli; status = cli.main(['table', '--no-plots']); "
    script += "print(sys.modules['jellyroll.solvers.full'].__file__); sys.exit(status)"
    out = succeed([sys.executable, "-c", script], cwd=tmp_path, env={"PYTHONPATH": str(site)})
    assert out.endswith(f"{site}/jellyroll/solvers/full.py\n")
    found, known = read_json(tmp_path / "results/table.json")["rows"], REFERENCE["paper_cell"]["rows"][:4]
    assert [row["conductance"] for row in found] == pytest.approx(
        [row["conductance"] for row in known], rel=1e-4
    )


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
