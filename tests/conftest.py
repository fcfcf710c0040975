from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's measurements, which sits beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "traces").is_dir():
        pytest.skip("needs ../shared/traces: other people's measurements, not in this repository")
    return folder
