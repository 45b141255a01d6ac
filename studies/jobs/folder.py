"""A job's folder on the head: a sweep's folder, with the job's record, status and log inside."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError
from ...runtime.options import option
from ...storage.documents import json_bytes, read_document, with_header
from ...storage.files import write_atomically
from ...storage.folders import locked
from .log import status_in_log
from .status import UNDER_WAY, JobStatus, ended, parse_status

RECEIPT_FILE = "pulled.json"

_DELETED = ".deleted-"


@dataclass(frozen=True)
class JobFolder:
    """`sweep` is the sweep's folder, and `own` the subfolder with the job's own files."""

    sweep: Path

    @property
    def own(self) -> Path:
        return self.sweep / "job"

    @property
    def log(self) -> Path:
        return self.own / "log.txt"

    @property
    def status_file(self) -> Path:
        return self.own / "status.json"

    @property
    def exists(self) -> bool:
        return self._record.is_file()

    def read_log(self) -> str:
        """The log of the job's last submission. It is empty if there is none."""
        return self.log.read_text(errors="replace") if self.log.is_file() else ""

    def read_status(self) -> JobStatus:
        """What the job's last submission last reported."""
        if not self.status_file.exists():
            return status_in_log(self.sweep.name, self.read_log())
        stored = read_document(self.status_file, "status", "The job's runs are unharmed.")
        return parse_status(stored | {"name": self.sweep.name})

    def last_status(self) -> JobStatus:
        """The status of the job's last submission, given that its process is gone."""
        try:
            status = self.read_status()
        except InputError as error:
            return JobStatus(self.sweep.name, "interrupted", error=str(error))
        if status.state == "queued":
            return ended(status, "interrupted", "The head went down while the job was queued.")
        return ended(status, "interrupted") if status.state in UNDER_WAY else status

    def record(self) -> dict[str, Any]:
        """`id` tells this sweep from others of its name. `varied` lists its grid's settings."""
        return read_document(self._record, "job", f"Submit under another {option('name')}.")

    def register(self, varied: list[str] | None = None) -> None:
        """Give the sweep an id if it has none, and note what its study varies."""
        new = with_header("job", {"id": secrets.token_hex(16), "varied": []})
        record = self.record() if self.exists else new
        record |= {} if varied is None else {"varied": varied}
        write_atomically(self._record, json_bytes(record))

    def keep_receipt(self, **receipt: object) -> None:
        """Keep the receipt of a pull that has ended well."""
        write_atomically(self.own / RECEIPT_FILE, json_bytes(with_header("receipt", receipt)))

    @contextmanager
    def idle(self) -> Iterator[None]:
        """Keep jobs and sweeps out of the folder. One that is in use, or is a link, is refused."""
        if self.sweep.is_symlink() or self.own.is_symlink():
            raise InputError(f"{self.sweep} links to another place. Remove it by hand.")
        with ExitStack() as stack:
            try:
                stack.enter_context(locked(self.own))
                stack.enter_context(locked(self.sweep))
            except InputError:
                raise InputError(f"{self.sweep} is in use, or cannot be written to.") from None
            yield

    def set_aside(self) -> Path:
        """Rename the `idle` folder for `remove_set_aside`, so that a job is whole or gone."""
        return self.sweep.rename(self.sweep.with_name(f"{_DELETED}{secrets.token_hex(8)}"))

    @property
    def _record(self) -> Path:
        return self.own / "job.json"


def remove_set_aside(folder: Path) -> None:
    """Remove this folder, and what interrupted deletions have left beside it.

    Its locks must be closed first, since NFS keeps a folder while a file in it is open.
    """
    for remains in folder.parent.glob(f"{_DELETED}*"):
        shutil.rmtree(remains, ignore_errors=True)  # another deletion may be removing them too
    if folder.exists():
        shutil.rmtree(folder)  # to raise the reason
