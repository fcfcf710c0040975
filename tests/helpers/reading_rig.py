"""Reads a file as a user does: with `gmpc inspect`, and then with the flags that it suggests."""

import contextlib
import io
import json
import re
import shlex

from gmpc.cli.main import main

_FLAG = r"""--[a-z-]+ (?:'[^']*'|"[^"]*"|[\w./]*\w)"""


def inspect(path, *flags):
    """The facts, or the message of a refusal."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main(["inspect", "--json", str(path), *flags])
    assert code in (0, 2)
    return json.loads(out.getvalue()) if code == 0 else err.getvalue()


def suggested(message):
    """The first flag that each clause of a message offers, with those that stand beside it."""
    found = (re.search(rf"{_FLAG}(?: {_FLAG})*", clause) for clause in message.split("; "))
    return shlex.split(" ".join(x[0] for x in found if x))


def followed(path, *flags):
    """The facts after at most one question, and the flags that the question suggested."""
    if not isinstance(answer := inspect(path, *flags), str):
        return answer, []
    more = suggested(answer)
    assert more, answer
    facts = inspect(path, *flags, *more)
    assert not isinstance(facts, str), f"{answer}{facts}"
    return facts, more


def watts(facts):
    assert not isinstance(facts, str), facts
    return facts["mean_mw"] * 1e6


def csv(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
