"""The package as users get it, beside packages of their own with our folders' names."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

CHECK = """
import controllers, cosim, simulators
assert controllers.MINE and simulators.MINE
print(cosim.run("case33", days=1, overrides={"time.step_minutes": 60}))
import cosim.controllers, cosim.simulators
print(cosim.__file__, cosim.controllers.__file__, cosim.simulators.__file__, sep="\\n")
"""


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    clutter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist")
    for name in ("cosim", "controllers", "simulators", "scenarios"):
        shutil.copytree(ROOT / name, tmp_path / "source" / name, ignore=clutter)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    return tmp_path / "source"


def wheel(source):
    call(sys.executable, "-m", "build", "--no-isolation", source)  # Builds it from the sdist.
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = "git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Add all"]):
        call(*git, *arguments)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_it_runs_beside_a_users_own_controllers_and_simulators(package, source, write, tmp_path):
    site = tmp_path / "site"
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    call(sys.executable, "-m", "pip", "install", *offline, "--target", site, package(source))
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} == {
        "bin",
        "cosim",
    }

    for name in ("controllers", "simulators", "scenarios"):
        write(f"project/{name}/__init__.py", "MINE = True")
    environment = os.environ | {"PYTHONPATH": str(site)}
    out = call(sys.executable, "-c", CHECK, cwd=tmp_path / "project", env=environment)
    assert "Fairness" in out
    assert all(line.startswith(str(site)) for line in out.splitlines()[-3:])


def test_python_started_in_a_checkout_uses_that_checkout_throughout(source):
    code = "import cosim.controllers as c, cosim.scenarios as s; print(c.__file__, s.__file__)"
    assert call(sys.executable, "-c", code, cwd=source).count(str(source)) == 2
