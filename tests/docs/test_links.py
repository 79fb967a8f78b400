"""Every link leads somewhere, and the README leads to every page."""

import pytest

from tests.docs.manual import PAGES, ROOT

ANCHORS = {page.path: page.anchors for page in PAGES.values()}


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = (page.path.parent / file).resolve() if file else page.path
    return target.exists() and (not anchor or anchor in ANCHORS.get(target, ()))


@pytest.mark.parametrize("name", PAGES)
def test_links_within_the_project_lead_somewhere(name):
    links = [link for link in PAGES[name].links if not link.startswith("https://")]
    assert [link for link in links if not leads_somewhere(PAGES[name], link)] == []


def test_the_readmes_table_lists_every_page():
    table = PAGES["README.md"].text.partition("## The manual")[2]
    assert [path.name for path in ROOT.glob("docs/*.md") if f"(docs/{path.name})" not in table] == []
