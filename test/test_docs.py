"""The manual names every option, and its links lead somewhere."""

import re

import pytest
from ros_processes import ROOT

from tlca_mpc import Options

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_options_page_describes_every_option():
    rows = re.findall(
        r"^\| `(\w+)` \|.*\| (.*) \|$", (ROOT / "docs/reference/options.md").read_text("utf-8"), re.MULTILINE
    )
    assert rows == [(name, field.description) for name, field in Options.model_fields.items()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    targets = [page.parent / target for target in re.findall(r"\]\((?!http)([^)#]+)", text)]
    targets += [ROOT / target for target in re.findall(r"`((?:test|examples)/[\w/]+\.py)`", text)]
    assert [target for target in targets if not target.exists()] == []
