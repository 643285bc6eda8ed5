"""What MkDocs needs to build this manual: its links out of docs/, and our form of docstrings."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import griffe
from mkdocs.structure.files import File

if TYPE_CHECKING:
    from mkdocs.config.defaults import MkDocsConfig
    from mkdocs.structure.files import Files

DOCS = Path(__file__).parent
OUTSIDE = re.compile(r"(?<=\]\()\.\./([^)#]+)")
SECTION = re.compile(r"^(Args|Attributes):\n((?: {4}.*\n?)+)", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Copies the repository's files that pages link to. A missing one stays a broken link."""
    linked = {
        path for page in DOCS.glob("*.md") for path in OUTSIDE.findall(page.read_text("utf-8"))
    }
    for path in sorted(map(unquote, linked)):
        if (DOCS.parent / path).is_file():
            files.append(File(path, str(DOCS.parent), config.site_dir, config.use_directory_urls))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """On the site, those files stand beside the pages."""
    return OUTSIDE.sub(r"\1", markdown).replace("](docs/", "](")


class Tables(griffe.Extension):
    """Google's parser takes one name an entry, but our entries may share a text: "a, b: text"."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = SECTION.sub(_table, obj.docstring.value)


def _table(section: re.Match[str]) -> str:
    rows = [f"| {'argument' if section[1] == 'Args' else 'attribute'} | meaning |", "|---|---|"]
    for entry in re.split(r"\n {4}(?=\S)", section[2].strip()):
        names, text = " ".join(entry.split()).split(": ", 1)
        code = ", ".join(f"`{name}`" if name.isidentifier() else name for name in names.split(", "))
        rows.append(f"| {code} | {text} |")
    return "\n".join(rows) + "\n"
