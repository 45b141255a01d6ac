"""`evoray report`: from a folder to its page."""

import os
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from ...engine.checkpoint import CURRENT
from ...runtime.errors import InputError
from ...runtime.options import option
from ...storage.files import write_atomically
from ...storage.objects import address_of, require_local
from .html.page import Page

REPORT_FILE = "report.html"
_SIGNATURE = b'<meta name="generator" content="evoray'


@dataclass(frozen=True)
class Report:
    """Where a page was written, the sentence that it opens with, and a guarded model's verdict."""

    path: Path
    answer: str
    verdict: str


def report(folder: str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> Report:
    """Write the page of a run's, a sweep's or a price's folder, to `report.html` there or to `out`.

    It needs no data and runs no plug-in. A sweep may be unfinished, or still running. `folder`
    may be the address of a sweep's mirror, whose page goes to the working folder.
    """
    if out is not None:
        require_local(out)
    if address := address_of(folder):
        from ..mirror import local_copy

        with local_copy(address) as copy:
            page, path = _page_of(copy), Path(out or REPORT_FILE)
            warnings = [each.replace(str(copy), address) for each in page.warnings]
        page = page._replace(warnings=warnings)
    else:
        page, path = (
            _page_of(Path(folder)),
            Path(folder) / REPORT_FILE if out is None else Path(out),
        )
    if path.is_dir() or (path.is_file() and not _is_a_report(path)):
        fix = f"Name another file with {option('out')}."
        raise InputError(f"{path} exists and is not an evoray report. {fix}")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, page.html().encode())
    return Report(path, page.answer, page.verdict)


def _page_of(folder: Path) -> Page:
    # Imported late, because the pages are slow to import and `compare` imports this file too.
    from ..forecasts import DAMAGE
    from ..journal import JOURNAL_FILE
    from ..price_file import PRICE_FILE
    from ..run import RESULT_FILE
    from .price_page import price_page
    from .run_page import run_page
    from .sweep_page import sweep_page

    pages = {JOURNAL_FILE: sweep_page, RESULT_FILE: run_page, PRICE_FILE: price_page}
    for name, make in pages.items():
        if os.path.isfile(folder / name):  # noqa: PTH113 (Path.is_file can raise)
            try:
                return make(folder)
            except InputError:
                raise
            except (*DAMAGE, pa.ArrowException) as error:
                raise InputError(
                    f"Cannot use {folder / name} or a file beside it ({error!r}). Restore the "
                    "files, or make them again."
                ) from error
    if os.path.isfile(folder / CURRENT):  # noqa: PTH113
        raise InputError(f"The run in {folder} has not finished. Run its command again.")
    raise InputError(
        f"{folder} is not the folder of a run, a sweep or a price: it has none of "
        f"{', '.join(pages)}. Give the folder that one of those wrote."
    )


def _is_a_report(path: Path) -> bool:
    with path.open("rb") as file:
        return _SIGNATURE in file.read(1000)
