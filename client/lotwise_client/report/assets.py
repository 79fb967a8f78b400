"""The styles, scripts and font that every page carries, and the policy that allows these and nothing else."""

import base64
import hashlib
import re
from functools import cache
from graphlib import TopologicalSorter
from importlib import resources
from typing import NamedTuple

_FILES = resources.files("lotwise_client.report")
_STYLES = ("page.css", "gantt.css", "print.css")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.-]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


class Assets(NamedTuple):
    style: str
    script: str
    policy: str


@cache
def load() -> Assets:
    style, script = _style(), _script()
    policy = (
        f"default-src 'none'; script-src '{_digest(script)}'; style-src '{_digest(style)}'; "
        "font-src data:; img-src data:; base-uri 'none'; form-action 'none'"
    )
    return Assets(style, script, policy)


def _style() -> str:
    folder = _FILES / "static"
    font = base64.b64encode((folder / "inter.woff2").read_bytes()).decode()
    licence = (folder / "inter-LICENSE.txt").read_text("utf-8")  # it must go with every copy of the font
    sheets = "\n".join((folder / name).read_text("utf-8") for name in _STYLES)
    return sheets.replace("inter.woff2", f"data:font/woff2;base64,{font}") + f"\n/* The font Inter:\n{licence}*/\n"


def _script() -> str:
    """Joins the modules into one, each after those that it imports. So they cannot share a top-level name."""
    files = sorted((_FILES / "scripts").iterdir(), key=lambda file: file.name)
    sources = {file.name: file.read_text("utf-8") for file in files if file.name.endswith(".js")}
    names = TopologicalSorter({name: _IMPORT.findall(source) for name, source in sources.items()}).static_order()
    return "\n".join(_EXPORT.sub("", _IMPORT.sub("", sources[name])) for name in names)


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
