"""The walk-through's commands run as they are printed, and give the output that it quotes."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "walk-through.md").read_text()
NUMBER = r"\d[\d,]*\.?\d*"


def blocks(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", PAGE)


def figures(line):
    return [float(number.replace(",", "")) for number in re.findall(NUMBER, line)]


def is_printed(quoted, output):
    """The search and the compiler may end a little elsewhere on another machine."""
    return any(
        re.sub(NUMBER, "", line) == re.sub(NUMBER, "", quoted)
        and figures(line) == pytest.approx(figures(quoted), rel=0.15)
        for line in output.splitlines()
    )


@pytest.mark.slow
def test_the_walk_through_runs_as_printed(tmp_path):
    for tool in ("arm-none-eabi-gcc", "qemu-system-arm"):
        if not shutil.which(tool):
            pytest.skip(f"needs {tool}, which is not installed")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = re.sub(r"(?m)^(.*?) +# exits 1$", r"(\1; test $? = 1) || exit", "".join(blocks("sh")))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    quoted = "".join(blocks("text")).splitlines()
    assert len(quoted) > 5
    assert [line for line in quoted if not is_printed(line, done.stdout)] == [], done.stdout
    assert (tmp_path / "out/first/firmware/build/target/gmpc_firmware.elf").is_file()
