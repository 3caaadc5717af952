"""Only the pages that changed are rendered again, and the book is the one that a fresh start gives."""

import re

import pytest
from building import Site, contents

from helpers.runner import rendering, swap

PROSE = "# %% [markdown]\n# (mine)=\n# # Mine\n#\n# ## Results\n#\n# The ward at Zanzibar.\n\n"
DRAWING = (
    "# %%\nimport matplotlib.pyplot as plt\n\nplt.figure(figsize=(1, 1)).gca().plot([1, 2]);\n"
)


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    site = Site(tmp_path, monkeypatch, capsys)
    site.write("chapters/30_mine.py", PROSE + DRAWING)
    site.write("chapters/31_other.py", "# %% [markdown]\n# # Other\n#\n# See {ref}`mine`.\n")
    return site


def test_an_edit_renders_its_page_and_leaves_no_trace_of_what_it_replaced(site, monkeypatch):
    site.build(html=True)
    with monkeypatch.context() as patch:
        patch.setattr(rendering, "_run_sphinx", lambda _: pytest.fail("nothing had changed"))
        with monkeypatch.context() as inner:
            inner.setattr(swap, "replacing", lambda _: pytest.fail("the book was in place"))
            site.build(html=True)
        (site.out / "html/index.html").unlink()
        site.build(html=True)
        assert "Mine" in site.page("index")

    site.edit("chapters/30_mine.py", "Results\n#\n# The ward at Zanzibar", "Findings\n#\n# A ward")
    site.edit("chapters/30_mine.py", "[1, 2]", "[2, 1]")
    assert "Rendering 1 of the" in site.build(html=True)
    site.build("--out", "fresh", html=True)
    again, fresh = (  # a style sheet's address gains its checksum once the file exists
        {name: re.sub(rb"\?v=\w+", b"", text) for name, text in contents(out / "html").items()}
        for out in (site.out, site.folder / "fresh")
    )
    assert [name for name in again | fresh if again.get(name) != fresh.get(name)] == []
    assert b"zanzibar" not in b"".join(again.values()).lower()


def test_a_label_that_goes_is_missed_on_the_pages_that_link_to_it(site):
    site.write("chapters/30_mine.py", PROSE)
    site.build(html=True)
    site.edit("chapters/30_mine.py", "(mine)=", "(ours)=")
    assert "undefined label: 'mine'" in site.build(html=True, expect=1)
