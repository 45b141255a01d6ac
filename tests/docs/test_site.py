"""The manual builds, its links and paths lead somewhere, and it agrees with the code."""

import ast
import re
import subprocess
import sys
import unicodedata

from docs import generate
from evoray.studies import new_plugin
from evoray.studies.fetching.cities import WITHOUT_ENTRY
from tests.docs.runner import DOCS, PAGES, ROOT, code_blocks
from tests.stability.promises import public_names
from tests.stability.surface import built_in_models


def test_the_generated_pages_are_up_to_date():
    pages = generate.pages()
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert stale == [], f"Run `{generate.COMMAND}`, and commit the result."


def test_the_site_builds_and_loads_nothing_from_other_hosts(tmp_path):
    """A strict build also checks each link and anchor within docs/."""
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    loads = r"""(?:\bsrc=|<link[^>]*\bhref=|url\(|@import\s)["']?(?:https?:)?//"""
    files = [*tmp_path.rglob("*.html"), *tmp_path.rglob("*.css")]
    assert len(files) > len(PAGES)
    assert [path for path in files if re.search(loads, path.read_text("utf-8"))] == []


def test_the_readmes_links_lead_to_a_file_and_a_heading():
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", (ROOT / "README.md").read_text("utf-8"))
    assert links
    for file, anchor in links:
        assert (ROOT / file).exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", (ROOT / file).read_text("utf-8").lower(), re.M)
            assert anchor in [title.replace(" ", "-") for title in titles], f"{file}#{anchor}"


def test_the_paths_that_the_pages_name_exist():
    folders = {path.parent.name for path in ROOT.glob("*/__init__.py")}
    pattern = rf"`((?:{'|'.join([*folders, 'docs', 'examples', 'tests'])})/[\w./-]*)`"
    named = {path for page in PAGES for path in re.findall(pattern, page.read_text("utf-8"))}
    assert len(named) > 20 and [path for path in named if not (ROOT / path).exists()] == []


def test_the_manual_and_the_examples_use_only_public_names(tmp_path):
    new_plugin(tmp_path / "starter")
    programs = [path.read_text() for path in [*ROOT.glob("examples/*.py"), *tmp_path.iterdir()]]
    blocks = [block for page in PAGES for block in code_blocks(page)]
    programs += [block.text for block in blocks if block.language == "python"]
    used = set()
    for program in programs:
        for node in ast.walk(ast.parse(program)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("evoray."):
                used |= {(node.module, each.name) for each in node.names}
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "problems":
                used.add(("evoray.problems", node.attr))
    for page in PAGES:
        text = page.read_text("utf-8")
        used |= set(re.findall(r"`(evoray(?:\.[a-z]+)+)\.([A-Z]\w+|\w+(?=\())", text))
    public = {(module, name) for module, names in public_names().items() for name in names}
    assert len(used) > 40 and used - public == set()


def test_the_page_for_choosing_names_every_model():
    page = (DOCS / "models/index.md").read_text("utf-8")
    assert {name for name in built_in_models() if f"`{name}`" not in page} == {"burn", "index"}


def test_the_page_on_fetching_names_the_cities_without_an_entry():
    text = unicodedata.normalize("NFKD", (DOCS / "how-to/fetch.md").read_text("utf-8"))
    page = "-".join(text.encode("ascii", "ignore").decode().lower().split())
    assert [name for name in WITHOUT_ENTRY if name not in page] == []
