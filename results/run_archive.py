"""The files of a sweep's runs in a zip archive, as a job's pull and a mirror carry them."""

import warnings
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
    """Add a run's files from the sweep's `folder`, but for those in `packed`, which gains them.

    A running sweep may redo a run after it was packed. Its last copy counts.
    """
    for name, _ in run_files(entry):
        if not (path := folder / name).is_file():
            continue
        with suppress(FileNotFoundError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Duplicate name")
            status = path.stat()
            if (version := f"{name} {status.st_ino} {status.st_mtime_ns}") not in packed:
                packed.add(version)
                stored = zipfile.ZIP_STORED if name.endswith(".parquet") else None
                archive.writestr(name, path.read_bytes(), stored)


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
