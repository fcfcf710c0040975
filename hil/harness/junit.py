"""`junit.xml`: a test case for each check, for a CI server to show."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from .limits import Check

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(path: Path, name: str, checks: Sequence[Check]) -> None:
    counts = {"tests": str(len(checks)), "failures": str(sum(not each.held for each in checks))}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name=_legal(name), errors="0")
    for check in checks:
        case = ElementTree.SubElement(suite, "testcase", name=check.name, classname=_legal(name))
        if not check.held:
            ElementTree.SubElement(case, "failure", message=_legal(check.detail))
        ElementTree.SubElement(case, "system-out").text = _legal(check.detail)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _legal(text: str) -> str:
    """XML cannot hold these characters, even escaped."""
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)
