"""The pages that list things leave none out. That what they name exists is tested in test_names.py."""

import ast
import re

import pytest

from tests.docs.manual import PAGES, ROOT

MODELS = ROOT / "cp_models/lotwise_models"
PACKAGES = [MODELS, ROOT / "server/lotwise_server", ROOT / "client/lotwise_client"]
TAKE_A_CODE_FIRST = {"error", "warn", "of_order", "of_batch", "of_visit", "Obstacle"}


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.name)
def test_the_architecture_names_every_package(package):
    section = PAGES["architecture.md"].text.partition(f"\n## {package.name}\n")[2].partition("\n## ")[0]
    parts = {f"{path.parent.name}/" for path in package.glob("*/**/__init__.py")}
    if package == MODELS:
        parts |= {path.name for path in package.glob("[a-z]*.py")}
    assert parts - set(re.findall(r"`([\w./]+)`", section)) == set()


def code_expression(node):
    """The expression that gives a fault or violation its code, if the node has one."""
    match node:
        case ast.Call(func=ast.Attribute(attr=name) | ast.Name(id=name), args=[first, *_]) if name in TAKE_A_CODE_FIRST:
            return first
        case ast.keyword(arg="code", value=value):
            return value
        case ast.Assign(targets=[ast.Tuple(elts=[ast.Name(id="code"), *_])] | [ast.Name(id="_BARRIERS")], value=value):
            return value
    return None


def codes_in_the_source():
    paths = (path for path in MODELS.rglob("*.py") if "compare" not in path.parts)  # its codes name ways, not faults
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    constants = (part for expression in filter(None, map(code_expression, nodes)) for part in ast.walk(expression))
    texts = (part.value for part in constants if isinstance(part, ast.Constant) and isinstance(part.value, str))
    return {text for text in texts if re.fullmatch(r"[a-z_]+", text)}


def test_the_page_of_faults_lists_just_the_codes_that_the_models_give():
    text = re.sub(r"(?s)### Errors in files.*?\n#", "#", PAGES["faults.md"].text)  # the client gives those
    cells = re.findall(r"(?m)^\| (`[^|]*) \|", text)
    assert set(re.findall(r"`(\w+)`", " ".join(cells))) == codes_in_the_source()
