"""Checks that installing gmpc left the rest of this Python environment as it should be."""

from __future__ import annotations

import base64
import hashlib
import sys
from collections.abc import Iterator
from importlib import metadata, util

NOT_TOP_LEVEL = ("model", "support", "generate", "bindings", "hil", "study", "cli", "acados")


def problems() -> Iterator[str]:
    for name in NOT_TOP_LEVEL:
        if spec := util.find_spec(name):
            yield f"{name} can be imported at the top level: {spec}"

    # acados's wheel carries a casadi/ of its own, which would overwrite these files.
    recorded = [(file, file.hash) for file in metadata.files("casadi") or () if file.hash]
    if not recorded:
        yield "casadi lists no files"
    for file, expected in recorded:
        digest = hashlib.new(expected.mode, file.read_binary()).digest()
        if base64.urlsafe_b64encode(digest).decode().rstrip("=") != expected.value:
            yield f"{file} is not the file that casadi installed"


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or None)
