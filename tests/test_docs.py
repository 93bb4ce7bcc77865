import re
from pathlib import Path

import pytest

import coverid_core
from beetsplug.coverid.plugin import DEFAULTS, CoveridPlugin
from coverid_core.commands.table import commands_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def named_in(*headings, columns=1):
    """The first word of each piece of code that begins a row in these parts of the reference."""
    parts = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", text_of("docs/reference.md"), re.M))
    rows = [line for heading in headings for line in parts[heading].splitlines() if "|" in line]
    cells = [cell for row in rows for cell in row.split("|")[1 : 1 + columns]]
    return {name for cell in cells for name in re.findall(r"`([\w-]+)[^`]*`", cell)}


def test_the_reference_has_every_command_and_option_and_no_other():
    commands = [*commands_of("folders").values(), *commands_of("beets").values()]
    assert named_in("Commands") == {command.name for command in commands}
    flags = {flag for command in commands for option in command.options for flag in option.flags}
    assert named_in("Options") | named_in("Settings", columns=2) - DEFAULTS.keys() == flags


def test_the_reference_has_every_setting_field_and_query_and_no_other():
    assert named_in("Settings") == DEFAULTS.keys()
    assert named_in("Fields") == CoveridPlugin.item_types.keys()
    assert named_in("Queries") == CoveridPlugin.item_queries.keys()


def test_every_public_name_is_documented():
    manual = text_of("docs/api.md")
    assert [name for name in coverid_core.__all__ if f"`{name}" not in manual] == []


def test_the_readme_links_to_every_page():
    links = (f"({page.relative_to(ROOT).as_posix()})" for page in PAGES[1:])
    assert [link for link in links if link not in text_of("README.md")] == []


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_link_is_broken(page):
    prose = re.sub("```.*?```|`.*?`", "", text_of(page), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"
