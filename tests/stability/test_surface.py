"""What docs/stability.md lists is what the code exports, and nothing that was released is lost."""

import ast
import importlib
import inspect
import re

import pytest

from evoray.studies import new_plugin
from tests.plugins.test_tutorial import blocks
from tests.stability.page import (
    ROOT,
    promised_members,
    public_names,
    quoted,
    section,
    source_files,
)
from tests.stability.surface import arguments, breaches, commands, current, recorded

PUBLIC = {(module, name) for module, name, _ in public_names()}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(scope="module")
def surface():
    return current()


def test_nothing_that_was_recorded_is_lost_or_changed(surface):
    assert breaches(recorded(), surface) == []


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, b=1: 0, True),
        (lambda x, b=1, *, c=2: 0, True),
        (lambda a, b=5, *, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_a_signature_may_only_widen(later, breaks):
    then = {"f()": arguments(lambda a, b=1, *, c=2: 0)}
    assert bool(breaches(then, {"f()": arguments(later), "g()": ["new!"]})) == breaks


def test_the_page_lists_every_exported_name():
    exported = set()
    for path in source_files():
        if re.search(r"^[\w, ]*\b__all__ =", path.read_text("utf-8"), re.MULTILINE):
            parts = path.relative_to(ROOT).with_suffix("").parts
            module = ".".join(["evoray", *parts]).removesuffix(".__init__")
            exported |= {(module, name) for name in importlib.import_module(module).__all__}
    assert exported == PUBLIC


def test_each_name_has_a_docstring_and_is_on_the_page_that_explains_it():
    for module, name, page in public_names():
        found = getattr(importlib.import_module(module), name)
        assert found.__doc__ or not callable(found), name
        assert re.search(rf"\b{name}\b", (ROOT / "docs" / page).read_text("utf-8")), (name, page)


def test_each_class_has_the_members_listed(surface):
    promised = promised_members()
    for name, (members, _, _) in promised.items():
        assert set(members) <= set(surface[name]), name
    for module, name in PUBLIC:
        found = getattr(importlib.import_module(module), name)
        assert name in promised or not inspect.isclass(found) or issubclass(found, Exception), name


def test_the_page_lists_every_command():
    listed = quoted(section("Commands").strip().partition("\n\n")[0])
    assert {f"evoray {name}" for name in listed} == dict(commands()).keys() - {
        "evoray",
        "evoray jobs",
    }


def test_the_manual_and_the_examples_use_only_public_names(tmp_path):
    new_plugin(tmp_path / "starter")
    programs = [path.read_text() for path in [*ROOT.glob("examples/*.py"), *tmp_path.iterdir()]]
    texts = [page.read_text("utf-8") for page in PAGES]
    programs += [code for text in texts for kind, code in blocks(text) if kind == "python"]
    used = set()
    for program in programs:
        for node in ast.walk(ast.parse(program)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("evoray."):
                used |= {(node.module, each.name) for each in node.names}
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "problems":
                used.add(("evoray.problems", node.attr))
    for text in texts:
        used |= set(re.findall(r"`(evoray(?:\.[a-z]+)+)\.([A-Z]\w+|\w+(?=\())", text))
    assert len(used) > 40 and used - PUBLIC == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
            assert anchor in anchors, f"{file}#{anchor}"
