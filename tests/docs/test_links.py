import re
from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.pages import PAGES, ROOT, tokens


def links(page):
    """Each relative link or picture, as its file and its anchor."""
    for block in tokens(page):
        for token in block.children or []:
            url = urlsplit(token.attrs.get("href") or token.attrs.get("src") or "")
            if not url.scheme and (url.path or url.fragment):
                here = ROOT / page
                yield (
                    (here.parent / unquote(url.path) if url.path else here).resolve(),
                    url.fragment,
                )


def anchors(page):
    parsed = tokens(page)
    titles = [parsed[i + 1].content for i, each in enumerate(parsed) if each.type == "heading_open"]
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES)
def test_relative_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target)


def test_the_readme_links_to_every_page():
    linked = {target for target, _ in links("README.md")}
    assert [page for page in PAGES[1:] if (ROOT / page).resolve() not in linked] == []
