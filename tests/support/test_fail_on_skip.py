import os
import subprocess
import sys
from pathlib import Path

import pytest

SKIPS_A_TEST = "import pytest\ndef test_it():\n    pytest.skip('no meter')\n"
SKIPS_A_MODULE = "import pytest\npytest.skip('no meter', allow_module_level=True)\n"


@pytest.mark.parametrize(
    ("source", "flags", "code", "message"),
    [
        (SKIPS_A_TEST, "", 0, "1 skipped"),
        (SKIPS_A_TEST, "--fail-on-skip -p xdist -n 2", 1, "--fail-on-skip: Skipped: no meter"),
        (SKIPS_A_MODULE, "--fail-on-skip", 2, "--fail-on-skip: Skipped: no meter"),
    ],
    ids=["off", "test-under-xdist", "module"],
)
def test_a_skip_fails_the_run_only_when_asked(tmp_path, source, flags, code, message):
    (tmp_path / "test_it.py").write_text(source)
    settings = {
        "PYTHONPATH": str(Path(__file__).parents[1] / "helpers"),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "fail_on_skip", *flags.split()],
        cwd=tmp_path,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert message in done.stdout
