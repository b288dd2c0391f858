"""The docs point at things that exist."""

import re

from tests.support import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), ROOT / "examples/README.md"]


def test_every_link_leads_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r'(?:\]\(|<img src=")(?!http)([^)#"]+)', page.read_text("utf-8"))
    ]
    assert len(links) > 30
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def _anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_to_a_section_finds_its_heading():
    links = [
        (page, link, anchor)
        for page in PAGES
        for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text("utf-8"))
    ]
    assert len(links) > 30
    assert [
        (page.name, link, anchor)
        for page, link, anchor in links
        if anchor not in _anchors(page.parent / (link or page.name))
    ] == []


def test_every_file_that_developers_are_sent_to_exists():
    named = {
        name
        for page in ROOT.glob("docs/develop/*.md")
        for name in re.findall(r"`([\w/]+/\w+\.(?:py|html))`", page.read_text("utf-8"))
    }
    roots = [ROOT, ROOT / "settlement", ROOT / "templates"]
    assert len(named) > 20
    assert [name for name in named if not any((root / name).exists() for root in roots)] == []


def test_every_guarantee_has_its_test():
    written = {
        name
        for path in ROOT.glob("tests/**/test_*.py")
        for name in re.findall(r"def (test_\w+)", path.read_text("utf-8"))
    }
    named = set(re.findall(r"`(test_\w+)`", (ROOT / "docs/develop/guarantees.md").read_text("utf-8")))
    assert len(named) > 20
    assert named - written == set()


def test_the_operators_guide_names_buttons_as_the_pages_do():
    quoted = set(re.findall(r"«([^»]+)»", (ROOT / "docs/fa/operator-guide.md").read_text("utf-8")))
    catalogue = (ROOT / "tahvil/locale/fa/LC_MESSAGES/django.po").read_text("utf-8")
    assert len(quoted) > 50
    assert {name for name in quoted if f'msgstr "{name}"' not in catalogue} == set()
