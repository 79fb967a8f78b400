"""Finds the examples that come with lotwise."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple


class ProblemFiles(NamedTuple):
    title: str
    path: Path  # JSON, a workbook or a folder of CSV files
    mapping: Path | None = None
    settings: Mapping[str, str] = {}


def all_examples() -> dict[str, ProblemFiles]:
    shop = _folder() / "machine-shop"
    examples = {shop.name: ProblemFiles("Machine shop", shop / "export", shop / "mapping.toml")}
    for path in sorted(_folder().glob("*.json")):
        examples[path.stem] = ProblemFiles(json.loads(path.read_bytes()).get("name", ""), path)
    return examples


def _folder() -> Path:
    """A wheel carries the examples in the package. An editable install has them in the checkout."""
    package = Path(__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parents[1] / "examples"
