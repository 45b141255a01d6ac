"""The disk cache of compiled code after an upgrade."""

import importlib
import sys
from pathlib import Path

import numpy as np

from evoray.engine.kernel import compiled, derivatives, instructions

SOURCE = """
from typing import NamedTuple
from evoray.engine.kernel.compiled import compiled
from evoray.engine.kernel.intrinsics import elementwise

class {name}(NamedTuple):
    address: int

switch = elementwise({{0: lambda a: a * {factor}}})

@compiled
def apply(argument):
    return switch(0, 1, argument.address, (argument.address,))
"""


def test_an_index_that_names_a_renamed_class_counts_as_empty(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, factor in ("Before", 2), ("After", 3):
        (tmp_path / "upgraded.py").write_text(SOURCE.format(name=name, factor=factor))
        module, value = importlib.import_module("upgraded"), np.ones(1, np.float32)
        try:
            assert module.apply(getattr(module, name)(value.ctypes.data))
        finally:
            del sys.modules["upgraded"]
        assert value[0] == factor


def test_the_cache_key_covers_the_table_of_primitives(monkeypatch):
    read = Path.read_bytes
    for function in (instructions.run_tree.py_func, derivatives.backward.py_func):
        before = compiled._fingerprint(function)
        with monkeypatch.context() as patch:
            patch.setattr(compiled, "_fingerprint", compiled._fingerprint.__wrapped__)
            assert compiled._fingerprint(function) == before
            patch.setattr(Path, "read_bytes", lambda path: read(path).replace(b"g * b", b"g / b"))
            assert compiled._fingerprint(function) != before
