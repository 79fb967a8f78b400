"""One class name means one thing in all of the source, so that a search for it finds one definition."""

import ast
from collections import defaultdict

SOURCES = ("cp_models", "server", "client")


def repeated_classes(root):
    """Returns each class name that is defined more than once, with the places of its definitions."""
    places = defaultdict(list)
    for path in sorted(path for source in SOURCES for path in (root / source).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(f"{path.relative_to(root).as_posix()}:{node.lineno}")
    return {name: found for name, found in places.items() if len(found) > 1}


def test_no_class_name_is_defined_twice(pytestconfig):
    repeated = repeated_classes(pytestconfig.rootpath)
    assert not repeated, "\n".join(f"{name}: {', '.join(places)}" for name, places in sorted(repeated.items()))


def test_a_private_or_nested_class_counts_too(tmp_path):
    for source, text in (("server", "class _Run: ..."), ("client", "class Plan:\n    class _Run: ...")):
        (tmp_path / source).mkdir()
        (tmp_path / source / "runs.py").write_text(text)
    assert repeated_classes(tmp_path) == {"_Run": ["client/runs.py:2", "server/runs.py:1"]}
