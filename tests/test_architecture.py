import ast

import pytest

import simulator
from tests.helpers import ROOT

MAY_IMPORT = {
    "cases": set(),
    "scenarios": set(),
    "optimizer": {"cases"},
    "simulator": {"cases", "optimizer", "scenarios"},
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_go_one_way(package):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
            elif isinstance(node, ast.Import):
                imported.update(alias.name.split(".")[0] for alias in node.names)
    assert imported & MAY_IMPORT.keys() == MAY_IMPORT[package] | {package}


def test_every_public_name_can_be_imported():
    for name in simulator.__all__:
        assert getattr(simulator, name).__name__ == name
