"""The manual names every option and subcommand, and all that it points to exists."""

import re
from collections import Counter

import pytest
from ros_processes import ROOT

from tlca_mpc import Options
from tlca_mpc.cli.main import COMMANDS

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
FOLDERS = (".ci", "action", "config", "docs", "examples", "launch", "msg", "srv", "test", "tlca_mpc")
SOURCES = [*ROOT.iterdir(), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))]
SOURCE_PATHS = [f"/{path.relative_to(ROOT)}{'/' * path.is_dir()}" for path in SOURCES]
# A source file, a folder, or anything in one of the repository's folders.
SOURCE_PATH = re.compile(
    rf"[\w./-]*\w\.(py|c|h|msg|srv|action)|\w[\w./-]*/|({'|'.join(map(re.escape, FOLDERS))})/[a-z][\w./-]*"
)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def links(page):
    """The file and the anchor of each link that stays in the repository."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def first_column(page):
    return re.findall(r"^\| (.*?) \|", prose(page), re.MULTILINE)


def test_the_options_page_describes_every_option():
    rows = re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", prose(DOCS / "reference/options.md"), re.MULTILINE)
    assert rows == [(name, field.description) for name, field in Options.model_fields.items()]


def test_the_command_page_lists_every_subcommand():
    rows = first_column(DOCS / "reference/cli.md")
    assert {row.strip("`").split()[1] for row in rows if row.startswith("`tlca ")} == set(COMMANDS)


def test_the_glossary_has_each_word_once():
    rows = first_column(DOCS / "concepts/glossary.md")
    counts = Counter(word for row in rows if row != "word" for word in row.split(", "))
    assert set(counts.values()) == {1}


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert set(DOCS.rglob("*.md")) - {file for file, _ in links(index)} == {index}


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    assert [file for file, _ in links(page) if not file.exists()] == []
    assert [
        (file.name, anchor) for file, anchor in links(page) if anchor and anchor not in anchors(file)
    ] == []


@each_page
def test_named_source_paths_exist(page):
    """A path may leave out its leading folders. One with `NAME` in it is for the reader to create."""
    text = page.read_text("utf-8")
    shown = re.findall(r"^```\w+\n# (\S+)$", text, re.MULTILINE)
    named = [word for word in re.findall(r"`([^`\n]+)`", prose(page)) if SOURCE_PATH.fullmatch(word)]
    named += re.findall(r"\b(?:test|examples)/[\w/]+\.py", text)
    missing = [
        word
        for word in named
        if "NAME" not in word
        and word not in shown
        and not word.startswith("tlca_mpc.")
        and not any(path.endswith((f"/{word}", f"/{word}/")) for path in SOURCE_PATHS)
    ]
    assert missing == []
