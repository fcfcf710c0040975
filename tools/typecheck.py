"""Runs mypy on the source. It cannot follow the package's folder mapping, so it is given links."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> int:
    settings = ROOT / "pyproject.toml"
    packages = tomllib.loads(settings.read_text())["tool"]["scikit-build"]["wheel"]["packages"]
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(scratch, "gmpc")
        package.mkdir()
        for file in (ROOT / packages.pop("gmpc")).glob("*.py"):
            (package / file.name).symlink_to(file)
        for name, folder in packages.items():
            Path(scratch, name).symlink_to(ROOT / folder)
        Path(scratch, "tools").symlink_to(ROOT / "tools")
        options = ["--config-file", str(settings), "--cache-dir", str(ROOT / ".mypy_cache")]
        return subprocess.call(
            [sys.executable, "-m", "mypy", *options, "gmpc", "tools"], cwd=scratch
        )


if __name__ == "__main__":
    sys.exit(main())
