"""A page, its blocks, and its HTML. Each kind of block has a macro in `templates/blocks.html`."""

import base64
import functools
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ....runtime.wording import escaped
from .chart import SIDE
from .spreadsheet import csv_text

Block = Any  # one of the classes below, a chart, or a string for a paragraph


class Note(NamedTuple):
    """Small print."""

    text: str


class Code(NamedTuple):
    """Text to copy."""

    text: str


class Table(NamedTuple):
    """The first `left` columns are text, and the rest are figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1


class Download(NamedTuple):
    """A CSV file inside the page."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Columns(NamedTuple):
    """Blocks side by side where there is room."""

    blocks: Sequence[Block]


class Details(NamedTuple):
    """Blocks that open on demand. While it is closed, a browser does not lay them out."""

    title: str
    blocks: Sequence[Block]
    open: bool = False


class Subsection(NamedTuple):
    """Blocks under a subheading."""

    title: str
    blocks: Sequence[Block]
    anchor: str = ""


class Equation(NamedTuple):
    """Lines of MathML, which `mathml.py` has escaped. With none, the text itself is shown."""

    name: str
    text: str
    lines: Sequence[str]


class Month(NamedTuple):
    """A rule: for each range of its predictor, the formula that is used."""

    name: str
    predictor: str
    choices: Sequence[tuple[str, str]]


class Calendar(NamedTuple):
    months: Sequence[Month]


class MapCell(NamedTuple):
    """`shade` runs from −3, far worse than the baseline, to 3."""

    text: str
    shade: int = 0
    incomplete: bool = False


class MapRow(NamedTuple):
    station: str
    anchor: str
    cells: Sequence[MapCell]


class SkillMap(NamedTuple):
    """Stations by models. A narrow map is cut into several `panels`, which stand side by side."""

    models: Sequence[str]
    panels: Sequence[Sequence[MapRow]]


class Section(NamedTuple):
    anchor: str
    title: str
    blocks: Sequence[Block]


class Page(NamedTuple):
    """`answer` opens it. `verdict` and `warnings` follow, and then the `facts` as large figures."""

    kind: str
    title: str
    answer: str
    sections: Sequence[Section]
    facts: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    verdict: str = ""

    def html(self) -> str:
        """The page with every string escaped. It loads and runs nothing."""
        return _template().render(page=self, version=version("evoray"))


@functools.cache
def _template() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: escaped(value) if _is_text(value) else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "data_url": _data_url}
    environment.globals["side"] = SIDE  # pyright: ignore[reportArgumentType]
    return environment.get_template("page.html")


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and not hasattr(value, "__html__")  # which a macro's output has


def _data_url(file: Download) -> str:
    content = csv_text(file.header, file.rows).encode("utf-8-sig")  # a BOM tells Excel of UTF-8
    return "data:text/csv;base64," + base64.b64encode(content).decode()
