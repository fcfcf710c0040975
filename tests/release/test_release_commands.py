"""The release's commands, flags and choices."""

import re

import pytest
from release_support import SURFACE, assert_none_missing, cli

UNKNOWN = "--not-a-flag"


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_a_command_accepts_each_flag_and_choice(command):
    """One unknown flag stops the command before it runs, and the error lists all that is unknown.

    This asks the parser and not `--help`, so an old spelling may be hidden from the help.
    """
    released = SURFACE["commands"][command]
    words = list(released["positionals"])
    for flag, use in released["flags"].items():
        for values in [[choice] for choice in use.get("choices", [])] or [use["example"]]:
            words += [flag, *values]
    error = cli(command, *words, UNKNOWN, exit_codes=[2]).stderr
    assert re.search(rf"unrecognized arguments: {UNKNOWN}\b", error), error


def test_hil_offers_each_target():
    """The parser takes any text for this flag, so the help is the list."""
    text = re.sub(r"-\n\s+", "-", cli("hil", "--help").stdout)
    assert_none_missing(SURFACE["hil_targets"], re.split(r"[\s,;()]+", text))


def test_the_version_is_printed():
    assert re.match(r"gmpc \d+\.\d+", cli("--version").stdout)
