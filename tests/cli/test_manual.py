"""The manual's links lead somewhere, and the flags of its commands exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
GUIDES = sorted(ROOT.glob("generate/**/*.md.j2"))


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"docs/[\w-]+\.md", (ROOT / "README.md").read_text()))
    assert listed == {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")}


def test_each_command_has_the_flags_that_the_manual_gives_it(gmpc):
    text = "\n".join(page.read_text().replace("\\\n", " ") for page in [*PAGES, *GUIDES])
    flags = {}
    for command, words in re.findall(r"(?m)(?:^ *|`)gmpc ([a-z]+)( [^`#\n]*--[^`#\n]*)", text):
        flags.setdefault(command, set()).update(re.findall(r"--[a-z-]+", words))
    assert {"init", "run", "size", "generate", "hil"} <= set(flags)
    for command, used in flags.items():
        code, help_text, _ = gmpc(f"{command} --help")
        assert code == 0 and used <= set(re.findall(r"--[a-z-]+", help_text)), command
