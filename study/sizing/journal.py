"""The outcome of every run so far, a line each, so that an interrupted search resumes.

A line's key is a digest of all that decides its outcome. The search is deterministic, so it
resumes by starting again and finding its runs here.
"""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from ...generate.fingerprint import fingerprint
from ...model.errors import InputError
from ...model.site import Site
from .trial import Outcome

NAME = ".gmpc-size-journal.jsonl"
HEADER = b'{"gmpc_size_journal": true, "format": 1}\n'


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path, self._code = folder / NAME, version("gmpc") + fingerprint()
        self.outcomes: dict[str, Outcome] = {}
        text = self._path.read_bytes() if self._path.exists() else b""
        if text and not text.startswith(HEADER):
            raise InputError(
                f"{self._path} is not a journal that this gmpc reads; "
                "delete it to start afresh, or choose another --out"
            )
        self._lead = HEADER if not text else b"" if text.endswith(b"\n") else b"\n"
        for line in text.splitlines()[1:]:
            with suppress(ValueError, KeyError, TypeError):  # A torn line is run again.
                entry = json.loads(line)
                self.outcomes[entry["key"]] = Outcome(
                    float(entry["usage"]),
                    str(entry["tightest"]),
                    int(entry["failed_steps"]),
                    int(entry.get("reserve_alerts", 0)),
                )

    def key(self, site: Site, case_digest: str) -> str:
        inputs = self._code + site.model_dump_json(exclude={"rules"}) + case_digest
        return hashlib.sha256(inputs.encode()).hexdigest()

    def add(self, key: str, outcome: Outcome) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            file.write(self._lead + json.dumps({"key": key, **asdict(outcome)}).encode() + b"\n")
        self.outcomes[key], self._lead = outcome, b""
