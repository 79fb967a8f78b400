"""The README and the pages of docs/, as a Markdown renderer sees them."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]


@dataclass
class Block:
    """A code block. Its fence gives the language and any options: ```sh exit=1"""

    line: int
    language: str
    options: dict[str, str]
    text: str
    output: str | None = None  # the plain text block that follows it at once


@dataclass
class Page:
    path: Path
    text: str
    blocks: list[Block] = field(default_factory=list)
    spans: list[str] = field(default_factory=list)  # inline code, in tables too
    links: list[str] = field(default_factory=list)  # images too
    anchors: set[str] = field(default_factory=set)


def parse(path, text):
    page, headings = Page(path, text), Counter()
    tokens = MarkdownIt("commonmark").enable("table").parse(text)
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.type == "fence" and token.info == "text" and before and before.type == "fence":
            assert page.blocks[-1].output is None, f"{path.name}:{token.map[0] + 1} is a second output"
            page.blocks[-1].output = token.content
        elif token.type in ("fence", "code_block"):
            language, *options = token.info.split() or [""]
            options = dict(option.partition("=")[::2] for option in options)
            page.blocks.append(Block(token.map[0] + 1, language, options, token.content))
        elif token.type == "inline":
            page.spans += [child.content for child in token.children if child.type == "code_inline"]
            page.links += [
                child.attrs[key] for child in token.children for key in ("href", "src") if key in child.attrs
            ]
            if before.type == "heading_open":
                anchor = _anchor("".join(child.content for child in token.children))
                page.anchors.add(f"{anchor}-{headings[anchor]}" if headings[anchor] else anchor)
                headings[anchor] += 1
    return page


def _anchor(heading):
    """As GitHub makes it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


PAGES = {
    path.name: parse(path, path.read_text("utf-8")) for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
