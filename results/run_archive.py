"""The files of a sweep's runs in a zip archive, as a job's pull and a mirror carry them."""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from ..storage.files import write_atomically
from .writer import OUTPUT_FILE


def run_files(entry: Mapping[str, Any]) -> Iterator[tuple[str, int]]:
    """The path and size of each file of a journal's entry. A path that leaves `runs` is skipped."""
    for name, size in entry["sizes"].items():
        path = PurePosixPath(entry["row"]["folder"], name)
        if path.parts[:1] == ("runs",) and ".." not in path.parts:
            yield str(path), size


def pack_run(
    archive: zipfile.ZipFile, folder: Path, entry: Mapping[str, Any], packed: set[str]
) -> None:
    """Add a run's files from the sweep's `folder`, but for those in `packed`, which gains them."""
    for name, _ in run_files(entry):
        if name not in packed and (folder / name).is_file():
            packed.add(name)
            stored = zipfile.ZIP_STORED if name.endswith(".parquet") else None
            archive.writestr(name, (folder / name).read_bytes(), stored)


def unpack_run(archive: zipfile.ZipFile, entry: Mapping[str, Any], out: Path) -> None:
    """Write a run's files. One that is absent or truncated is left for a sweep to redo."""
    if OUTPUT_FILE not in entry["sizes"]:  # an earlier attempt may have printed
        for name, _ in run_files({**entry, "sizes": {OUTPUT_FILE: 0}}):
            (out / name).unlink(missing_ok=True)
    for name, size in run_files(entry):
        with suppress(KeyError):
            if archive.getinfo(name).file_size == size:
                (out / name).parent.mkdir(parents=True, exist_ok=True)
                write_atomically(out / name, archive.read(name), durable=False)
