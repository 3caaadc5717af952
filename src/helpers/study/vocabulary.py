"""The book's words, for a virus whose forms are not called lineages."""

import re

from helpers.study.keys import Study

_TYPED = {
    "sequenced": "typed",
    "sequencing": "typing",
    "sequences": "results",
    "sequence": "result",
}
_WORDS = rf"(?i:\b(?P<word>lineage|variant)(?P<plural>s?)\b|\b(?P<typed>{'|'.join(_TYPED)})\b)"
# Code keeps its spelling: HTML's tags and spans, and Markdown's spans unless they are links.
_IN_HTML = re.compile(rf"<code>.*?</code>|<[^>]*>|{_WORDS}")
_IN_MARKDOWN = re.compile(rf"(?P<link>\{{(?:term|ref)\}}`[^`]+`)|`[^`]+`|{_WORDS}")


def _swapped(pattern: re.Pattern[str], text: str, study: Study) -> str:
    def swap(found: re.Match[str]) -> str:
        if link := found.groupdict().get("link"):
            return re.sub(_WORDS, swap, link)
        if found["word"]:
            new = study.lineage_word + found["plural"]
        elif found["typed"]:
            new = _TYPED[found["typed"].lower()]
        else:
            return found[0].replace("sequencing_reason", "typing_reason")  # the column's other name
        return new.capitalize() if found[0][0].isupper() else new

    return text if study.lineage_word == "lineage" else pattern.sub(swap, text)


def in_html(html: str, study: Study) -> str:
    """HTML or plain text, with the study's `lineage_word`, and with typing for sequencing."""
    return _swapped(_IN_HTML, html, study)


def in_markdown(text: str, study: Study) -> str:
    return _swapped(_IN_MARKDOWN, text, study)
