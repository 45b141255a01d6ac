"""Where compiled code is kept when the usual folders are read-only or open to other users."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from numba.core import config

from evoray.engine.kernel.cache_folders import cache_folders
from tests.jobs.compose import ROOT
from tests.jobs.machines import obstacle

OTHER_USER = 4321
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")


@pytest.fixture
def top(monkeypatch):
    """A folder that other users can enter, as they cannot enter pytest's."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        Path(name).chmod(0o755)
        for folder in ("package", "home", "tmp"):
            Path(name, folder).mkdir(mode=0o755)
        Path(name, "package/__pycache__").mkdir(mode=0o755)
        monkeypatch.setenv("HOME", f"{name}/home")
        monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
        monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
        monkeypatch.setattr(config, "CACHE_DIR", "")
        monkeypatch.setattr(tempfile, "tempdir", f"{name}/tmp")
        yield Path(name)


def chosen(top):
    """The part of `top` in which new code would be kept."""
    folders = cache_folders.__wrapped__(top / "package")
    assert folders.read_only == []
    return folders.writable and folders.writable.relative_to(top).parts[0]


def test_a_folder_that_others_can_change_is_passed_over(top):
    assert chosen(top) == "package"
    (index := top / "package/__pycache__/f.nbi").touch()
    index.chmod(0o666)
    assert chosen(top) == "home"
    index.unlink()
    index.parent.chmod(0o1777)
    assert chosen(top) == "home"
    (top / "home/.cache").chmod(0o777)
    assert chosen(top) == "tmp"
    (top / "tmp").chmod(0o1777)
    assert chosen(top) == "tmp"
    (top / "tmp").chmod(0o777)
    assert chosen(top) is None
    (top / "home").chmod(0o700)
    assert chosen(top) == "home"


@needs_root
@pytest.mark.parametrize("kind", ["folder", "link"])
def test_another_users_folder_and_a_shared_groups_are_passed_over(top, kind):
    os.chown(top / "package/__pycache__", OTHER_USER, -1)
    os.chown(top / "home", -1, OTHER_USER)
    (top / "home").chmod(0o775)
    (top / "tmp").chmod(0o1777)
    taken = top / "tmp/evoray-cache-0"
    taken.mkdir(mode=0o700) if kind == "folder" else taken.symlink_to(top / "package")
    assert chosen(top) == "tmp"
    os.lchown(taken, OTHER_USER, -1)
    assert chosen(top) is None


def test_a_chosen_folder_comes_first_and_is_named_if_unsafe(top, monkeypatch, caplog):
    monkeypatch.setattr(config, "CACHE_DIR", str(top / "mine"))
    assert chosen(top) == "mine"
    (top / "mine").chmod(0o777)
    assert chosen(top) == "package"
    assert str(top / "mine") in caplog.text


MODULE = """
import json, sys
from evoray.engine.kernel.compiled import compiled

@compiled
def double(x):
    return 2 * x

@compiled
def triple(x):
    return 3 * x

used = [globals()[name] for name in sys.argv[1:]]
print(json.dumps([[each(7), len(each.stats.cache_hits)] for each in used]))
"""

MOUNT = (
    'while [ "$1" != -- ]; do mount --bind "$1" "$1"; mount -o remount,bind,ro "$1"; shift; done'
)


def read_only(folders, *command, cwd):
    """Run a command for which `folders` are mounted read-only."""
    if reason := obstacle():
        pytest.skip(reason)
    mounting = ["unshare", "--mount", "sh", "-ec", f'{MOUNT}; shift; exec "$@"', "-", *folders]
    variables = os.environ | {"TMPDIR": str(cwd / "tmp")}
    done = subprocess.run(
        [*mounting, "--", *command], cwd=cwd, env=variables, capture_output=True, text=True, umask=0
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.full
def test_read_only_code_is_loaded_and_new_code_is_kept_in_a_temporary_folder(top):
    (top / "package/module.py").write_text(MODULE)

    def run(folders, *names):
        program = [sys.executable, top / "package/module.py", *names]
        done = read_only([top / each for each in folders], *program, cwd=top)
        return json.loads(done.stdout), done.stderr.count("NUMBA_CACHE_DIR")

    assert run([], "double") == ([[14, 0]], 0)
    assert run(["package", "home"], "double") == ([[14, 1]], 0)
    assert run(["package", "home"], "double", "triple") == ([[14, 1], [21, 0]], 1)
    assert run(["package", "home"], "double", "triple") == ([[14, 1], [21, 1]], 0)
    (temporary,) = (top / "tmp").iterdir()
    temporary.chmod(0o777)
    assert run(["package", "home"], "double", "triple") == ([[14, 1], [21, 0]], 1)


@pytest.mark.full
def test_with_nothing_precompiled_importing_the_kernel_warns_once(top):
    kernel = ROOT / "engine/kernel/__pycache__"
    hide = ["sh", "-ec", 'mount -t tmpfs -o ro,mode=755 empty "$0"; exec "$@"', kernel]
    program = [sys.executable, "-c", "import evoray.engine.kernel.evaluator"]
    done = read_only([top / "home"], *hide, *program, cwd=top)
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1
    assert str(top / "tmp") in done.stderr


PLUG_IN = """
import numba
from evoray.engine.kernel.user_primitives import compile_primitive

@numba.njit(cache=True)
def distance(predicted, actual):
    return abs(predicted - actual)

for loss in (False, True):
    prepared = compile_primitive(distance, "distance", 2, loss=loss)
    print(prepared.cfunc is not None, distance(1.0, 4.0))
"""


@pytest.mark.full
def test_a_users_cached_function_compiles_with_a_read_only_install_and_home(top):
    (top / "package/mine.py").write_text(PLUG_IN)
    folders = [ROOT, top / "home", top / "package"]
    done = read_only(folders, sys.executable, "package/mine.py", cwd=top)
    assert done.stdout == "True 3.0\n" * 2
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1
    assert list((top / "tmp").rglob("mine.distance*.nbi"))
