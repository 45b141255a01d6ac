"""Pulling a job's results: the runs that a local folder lacks are sent as one zip archive."""

import hashlib
import json
import tempfile
import zipfile
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, replace
from itertools import islice
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...engine.checkpoint import CURRENT, PREVIOUS
from ...results.code_record import code_difference
from ...results.journal import (
    JOURNAL_FILE,
    OK,
    Journal,
    damage_warnings,
    journal_line,
    json_line,
    read_journal,
)
from ...results.manifest import PLANNED_FILE
from ...results.results_table import RESULTS_FILE, write_tables
from ...results.run import MODEL_FILE, RESULT_FILE
from ...results.run_archive import OUTPUT_FILE, pack_run, run_files, unpack_run
from ...runtime.errors import ClusterError, InputError
from ...runtime.options import option
from ...runtime.progress import Progress
from ...storage.documents import json_bytes, read_document, with_header
from ...storage.files import write_atomically
from .folder import RECEIPT_FILE, JobFolder

_CONTENTS = "contents.json"
_RESULT_FILES = (JOURNAL_FILE, RESULTS_FILE, MODEL_FILE, RESULT_FILE, CURRENT, PREVIOUS)

Entry = dict[str, Any]


@dataclass(frozen=True)
class Receipt:
    """A folder has the first `entries` of sweep `id`'s journal, whose rows hash to `sha256`."""

    id: str = ""
    entries: int = 0
    sha256: str = ""


def read_receipt(out: Path) -> Receipt:
    """What has been pulled into `out` and is still intact. A folder of other results is refused."""
    if not (out / RECEIPT_FILE).exists():
        if any((out / name).exists() for name in _RESULT_FILES):
            raise foreign_folder_error(out)
        return Receipt()
    receipt, runs = _stored_receipt(out, f"Choose another {option('out')}.")
    local = _local_runs(out)
    intact = len(local) >= runs and all(_is_complete(out, e) for e in local.values())
    return receipt if intact and not damage_warnings(out) else Receipt(receipt.id)


def unpulled_runs(job: JobFolder) -> int:
    """How many of a job's successful runs its last pull did not bring."""
    receipt = Receipt()
    if (job.own / RECEIPT_FILE).exists():
        receipt, _ = _stored_receipt(job.own, "Pull the job again.")
    rest = islice(read_journal(job.sweep, brief=True), _entries_covered(job, receipt), None)
    return len({entry["row"]["folder"] for entry in rest if entry["row"]["status"] == OK})


def foreign_folder_error(out: Path) -> InputError:
    """The error for a folder that is not this job's."""
    return InputError(f"{out} holds results of other work. Choose another {option('out')}.")


def pack(job: JobFolder, receipt: Receipt, path: Path) -> None:
    """Archive the runs that `receipt` does not cover. The sweep may be running, or have died."""
    skipped, in_table = _entries_covered(job, receipt), _runs_in_table(job.sweep)

    digest, count, failed = hashlib.sha256(), 0, set()
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        tempfile.NamedTemporaryFile(dir=path.parent) as journal,
    ):
        journal.write(journal_line(with_header("journal", {})))
        packed, finished, latest = set(), {}, {}
        for count, entry in enumerate(read_journal(job.sweep), start=1):
            digest.update(json_line(entry["row"]))
            if entry["row"]["status"] != OK:
                failed.add(entry["row"]["folder"])
            else:
                finished[entry["row"]["folder"]] = entry["row"]["station"], _part_used(entry)
                latest[entry["row"]["station"]] = entry["identity"]["data"]
            if entry.get("stale"):
                finished.pop(entry["row"]["folder"], None)
            if count > skipped:
                journal.write(journal_line(entry))
                pack_run(archive, job.sweep, entry, packed)
        journal.flush()
        archive.write(journal.name, JOURNAL_FILE)
        if (job.sweep / PLANNED_FILE).is_file():
            archive.writestr(PLANNED_FILE, (job.sweep / PLANNED_FILE).read_bytes())
        record = job.record()
        contents = {
            "receipt": asdict(Receipt(record["id"], count, digest.hexdigest())),
            "varied": record["varied"],
            "warnings": damage_warnings(job.sweep),
            "dropped": [] if in_table is None else sorted(failed - in_table),
            "data": sorted({*finished.values(), *latest.items()}),
        }
        archive.writestr(_CONTENTS, json.dumps(contents))


def unpack(file: IO[bytes], out: Path, progress: Progress | None = None) -> pa.Table:
    """Add an archive's runs to `out`, whose lock the caller holds. Complete runs there are kept."""
    try:
        with zipfile.ZipFile(file) as archive, tempfile.TemporaryDirectory() as scratch:
            contents = json.loads(archive.read(_CONTENTS))
            receipt, before = Receipt(**contents["receipt"]), read_receipt(out)
            if before.id not in ("", receipt.id):
                raise foreign_folder_error(out)
            note = (progress or Progress()).note
            for text in contents["warnings"]:
                note(f"Warning from the head: {text}")
            for text in damage_warnings(out):  # before the journal is opened, which dismisses them
                note(f"Warning: {text}")
            _write_receipt(out, replace(before, id=receipt.id), runs=0)
            if PLANNED_FILE in archive.namelist():
                write_atomically(out / PLANNED_FILE, archive.read(PLANNED_FILE))
            archive.extract(JOURNAL_FILE, scratch)
            runs = _merge(archive, Path(scratch), {*map(tuple, contents["data"])}, out)
    except zipfile.BadZipFile as error:
        raise ClusterError(f"The results arrived damaged ({error}). Pull again.") from None
    dropped = set(contents["dropped"])
    table = write_tables(out, contents["varied"], lambda folder: folder not in dropped)
    _write_receipt(out, receipt, runs)
    return table


def _stored_receipt(folder: Path, fix: str) -> tuple[Receipt, int]:
    """The receipt in a folder, and how many runs the folder had when it was written."""
    stored = read_document(folder / RECEIPT_FILE, "receipt", fix)
    values = (stored.get(name, default) for name, default in asdict(Receipt()).items())
    return Receipt(*values), stored.get("runs", 0)


def _entries_covered(job: JobFolder, receipt: Receipt) -> int:
    known = hashlib.sha256()
    for entry in islice(read_journal(job.sweep, brief=True), receipt.entries):
        known.update(json_line(entry["row"]))
    # A crash of the head can cost the journal its last lines, which others then replace.
    return receipt.entries if known.hexdigest() == receipt.sha256 else 0


def _merge(archive: zipfile.ZipFile, sent: Path, data: set[tuple[str, ...]], out: Path) -> int:
    """Add the journal in `sent`. `data` has each station with the hashes of the job's data."""
    local = _local_runs(out)
    numbered = enumerate(read_journal(sent, brief=True))
    withdrawn = {entry["row"]["folder"]: k for k, entry in numbered if entry.get("stale")}
    of_other_data = {
        station
        for folder, run in local.items()
        if run["row"]["status"] == OK and folder not in withdrawn
        for station in [run["row"]["station"]]
        if data.isdisjoint([(station, run["data"]), (station, run["used"])])
    }
    code = {
        entry["row"]["model"]: entry["identity"]
        for entry in read_journal(out)
        if entry["row"]["status"] == OK
    }
    with closing(Journal(out)) as journal:
        for number, entry in enumerate(read_journal(sent)):
            row = entry["row"]
            if number < withdrawn.get(row["folder"], 0):
                continue
            existing = local.get(row["folder"])
            # Runs that were added here, by a sweep, must be of the same data and code as the job's.
            if row["status"] == OK and existing != _summary(entry):
                identity, model = entry["identity"], row["model"]
                if row["station"] in of_other_data:
                    raise _mixed_error(out, row, "station's data")
                if code_difference(code.get(model, identity), identity):
                    raise _mixed_error(out, row, "model's code")
                code[model] = identity
            has_run = existing and existing["row"]["status"] == OK and not entry.get("stale")
            if has_run and (row["status"] != OK or _is_complete(out, local[row["folder"]])):
                continue
            unpack_run(archive, entry, out)
            if existing != _summary(entry):
                journal.append(journal_line(entry))
                local[row["folder"]] = _summary(entry)
    return len(local)


def _mixed_error(out: Path, row: Entry, what: str) -> InputError:
    return InputError(
        f"{out / row['folder']} cannot be pulled: its {what} differs from that of the runs which "
        f"the folder holds. Choose another {option('out')}."
    )


def _local_runs(out: Path) -> dict[str, Entry]:
    return {entry["row"]["folder"]: _summary(entry) for entry in read_journal(out, brief=True)}


def _summary(entry: Entry) -> Entry:
    """The parts of an entry that identify a run. Its folder's name covers the settings."""
    identity = {name: entry["identity"][name] for name in ("data", "code")}
    return {"row": entry["row"], "sizes": entry["sizes"], "used": _part_used(entry), **identity}


def _part_used(entry: Entry) -> str:
    """The hash of the part of its data that a run used."""
    return entry["identity"].get("used", {}).get("sha256", entry["identity"]["data"])


def _is_complete(out: Path, entry: Entry) -> bool:
    files = ((out / name, size) for name, size in run_files(entry))
    return all(p.is_file() and p.stat().st_size == s for p, s in files if p.name != OUTPUT_FILE)


def _runs_in_table(folder: Path) -> set[str] | None:
    """The runs in an up-to-date table. It leaves out failures that the study no longer asks for."""
    table, journal = folder / RESULTS_FILE, folder / JOURNAL_FILE
    with suppress(OSError, pa.ArrowException):
        if table.stat().st_mtime_ns >= journal.stat().st_mtime_ns:
            return set(pq.read_table(table, columns=["folder"])["folder"].to_pylist())
    return None


def _write_receipt(out: Path, receipt: Receipt, runs: int) -> None:
    content = with_header("receipt", asdict(receipt) | {"runs": runs})
    write_atomically(out / RECEIPT_FILE, json_bytes(content))
