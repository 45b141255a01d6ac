"""A page as HTML. Every string is escaped, and the page loads and runs nothing."""

import base64
import functools
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from ....runtime.escaping import escaped
from .chart import SIDE
from .page import Download, Page
from .spreadsheet import csv_text


def render(page: Page) -> str:
    return _template().render(page=page, version=version("evoray"))


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "data_url": _data_url}
    environment.globals["side"] = SIDE  # pyright: ignore[reportArgumentType]
    return environment.get_template("page.html")


def _shown(value: Any) -> Any:
    return escaped(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _data_url(file: Download) -> str:
    content = csv_text(file.header, file.rows).encode("utf-8-sig")  # a BOM tells Excel of UTF-8
    return "data:text/csv;base64," + base64.b64encode(content).decode()
