"""A new plug-in and its test, to start from."""

import importlib.machinery
import keyword
import os
import re
import sys
from pathlib import Path
from string import Template

from ...runtime.errors import InputError

_PLUGIN = Template('''"""An evoray plug-in.

    evoray run $module.py:$Class --out out/$module
    evoray check $module.py:$Class
"""

import numpy as np
from pydantic import Field

from evoray import problems
from evoray.engine import primitives


def ramp(x: float) -> float:
    """A primitive of your own is a plain function."""
    return x if x > 0 else 0.0


class ${Class}Settings(problems.TableSettings):
    """Each field is a setting, as in --set size_penalty=0.01."""

    size_penalty: float = Field(default=0.001, ge=0, description="Fitness added for each node")


class $Class(problems.TableProblem[${Class}Settings]):
    """A formula that predicts one column of a table from the others."""

    Settings = ${Class}Settings
    target = "y"
    functions = (primitives.add, primitives.sub, primitives.mul, primitives.div, ramp)

    @classmethod
    def make_table(cls, settings: ${Class}Settings) -> dict[str, np.ndarray]:
        """The data for when no --data is given."""
        a, b = np.random.default_rng(0).uniform(-2, 2, (2, 300))
        return {"a": a, "b": b, "y": a * b + np.maximum(a, 0)}

    def fitness(self, candidate: problems.Candidate) -> float:
        """Lower is better. Without this method the fitness is the RMSE, which is much faster."""
        errors = candidate.outputs() - self.data[self.target]
        return float(np.mean(np.abs(errors))) + self.settings.size_penalty * candidate.size
''')

_TEST = Template("""from pathlib import Path

from evoray.studies import check, run

MODEL = f"{Path(__file__).with_name('$module.py')}:$Class"


def test_it_beats_its_baseline():
    test = run(MODEL, settings={"population": 200, "generations": 15}).result["test"]
    assert test["rmse"] < 0.5 * test["baseline_rmse"]


def test_it_conforms():
    report = check(MODEL)
    assert report.passed, str(report)
""")


def new_plugin(name: str | os.PathLike[str]) -> tuple[str, Path]:
    """Write `name.py` and `test_name.py`, and return the model to run and the test's path.

    `name` may have folders before it, which are made. No file is ever overwritten.
    """
    folder, stem = Path(name).parent, Path(name).name.removesuffix(".py")
    module, kind = _names(stem)
    plugin, test = folder / f"{module}.py", folder / f"test_{module}.py"
    for path in (plugin, test):
        if os.path.lexists(path):
            raise InputError(f"{path} exists already. Choose another name, or move that file.")
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, template in ((plugin, _PLUGIN), (test, _TEST)):
            with path.open("x", encoding="utf-8") as file:
                written.append(path)
                file.write(template.substitute(module=module, Class=kind))
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(
            f"Cannot write to {folder.absolute()}: {error.strerror}. Choose another folder."
        ) from None
    return f"{plugin}:{kind}", test


def _names(stem: str) -> tuple[str, str]:
    """The module's and the class's name, from any of my-model, my_model and MyModel."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", stem):
        raise InputError(
            f"{stem!r} cannot name a plug-in. Use letters, digits, - and _, with a letter first, "
            "as in my_problem."
        )
    words = re.findall(r"[A-Za-z0-9]+", re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", stem))
    module, kind = "_".join(words).lower(), "".join(word[0].upper() + word[1:] for word in words)
    if keyword.iskeyword(kind) or kind == "Field" or _is_installed(module):
        raise InputError(
            f"Python or an installed package uses the name {stem!r}. Choose another, such as "
            f"my_{module}."
        )
    return module, kind


def _is_installed(module: str) -> bool:
    """Whether a file of this name would hide a module from the test beside it."""
    packages = [path for path in sys.path if Path(path).name in ("site-packages", "dist-packages")]
    found = importlib.machinery.PathFinder.find_spec(module, packages)
    return module in (*sys.stdlib_module_names, "evoray", "conftest") or found is not None
