"""Installed outside the checkout, evoray does what the README says."""

import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.docs.runner import code_blocks

pytestmark = pytest.mark.full

ROOT = Path(__file__).resolve().parents[1]


def call(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the work tree as it stands."""
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    folder = tmp_path_factory.mktemp("clone")
    for name in call("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init",), ("add", "."), (*author, "commit", "--no-gpg-sign", "-m", "All")):
        call("git", *step, cwd=folder)
    return folder


def installed(requirement, folder):
    """A new environment with evoray. It borrows the dependencies of this one, to save minutes."""
    venv.create(folder)
    python = folder / "bin" / "python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", requirement)
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    found = call(python, "-c", "import evoray.cli; print(evoray.cli.__file__)", cwd=folder)
    assert Path(found.strip()).is_relative_to(packages)
    return packages


def test_the_readmes_commands_run_from_a_wheel(clone, tmp_path):
    call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, clone)
    environment = tmp_path / ".venv"
    installed(next(tmp_path.glob("*.whl")), environment)
    make = ("make", "-f", clone / "Makefile", "--old-file=.venv/.installed")
    call(*make, "demo", cwd=tmp_path)
    assert (tmp_path / "out/demo/synthetic/report.html").exists()

    # tests/docs runs the block that downloads, against a server on loopback.
    script = ["set -e"]
    for block in code_blocks(ROOT / "README.md"):
        if block.file_name:
            (tmp_path / block.file_name).write_text(block.text)
        elif not block.text.startswith(("make ", "evoray fetch ")):
            script.append(block.text)
    printed = call("bash", "-c", "\n".join(script), cwd=tmp_path)
    assert re.search(r"^test 2015 .*^date,predicted.*burn.*gp-arma.*sqrt", printed, re.M | re.S)


def test_a_git_url_installs_every_module(clone, tmp_path):
    packages = installed(f"git+{clone.as_uri()}", tmp_path / "environment")
    folders = [
        path.parent for path in clone.glob("*/__init__.py") if path.parent.name != "benchmarks"
    ]
    sources = {path.relative_to(clone) for folder in folders for path in folder.rglob("*.py")}
    package = packages / "evoray"
    assert {path.relative_to(package) for path in package.rglob("*.py")} == sources
    assert call(tmp_path / "environment" / "bin" / "evoray", "--version").startswith("evoray ")
