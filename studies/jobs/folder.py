"""A job's folder on the head: a sweep's folder, with the job's own record and log inside."""

import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...runtime.options import option
from ...storage.documents import json_bytes, read_document, with_header
from ...storage.files import write_atomically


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
    def exists(self) -> bool:
        return self._record.is_file()

    def read_log(self) -> str:
        """The log of the job's last submission. It is empty if there is none."""
        return self.log.read_text(errors="replace") if self.log.is_file() else ""

    def record(self) -> dict[str, Any]:
        """`id` tells this sweep from others of its name. `varied` lists its grid's settings."""
        return read_document(self._record, "job", f"Submit under another {option('name')}.")

    def register(self, varied: list[str] | None = None) -> None:
        """Give the sweep an id if it has none, and note what its study varies."""
        new = with_header("job", {"id": secrets.token_hex(16), "varied": []})
        record = self.record() if self.exists else new
        record |= {} if varied is None else {"varied": varied}
        write_atomically(self._record, json_bytes(record))

    @property
    def _record(self) -> Path:
        return self.own / "job.json"
