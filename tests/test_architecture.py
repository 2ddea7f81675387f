"""The rules of docs/architecture.md."""

import ast
from pathlib import Path

import debinning as db

PACKAGE = Path(db.__file__).parent
MODULES = {path: ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}
LAYERS = {
    "support": 0,
    "events": 1,
    "toys.py": 1,
    "reading": 2,
    "estimators": 3,
    "fitting": 4,
    "storage": 5,
    "plotting": 5,
    "app": 6,
    "__init__.py": 7,
    "__main__.py": 7,
}


def nodes(kind):
    return [(p, n) for p, tree in MODULES.items() for n in ast.walk(tree) if isinstance(n, kind)]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_imports_go_one_way_and_take_no_private_name():
    for path, node in nodes(ast.ImportFrom):
        if node.module.startswith("debinning."):
            own, part = path.relative_to(PACKAGE).parts[0], node.module.split(".")[1]
            assert part == own or LAYERS[part] < LAYERS[own], (path, node.module)
            assert not any(is_private(alias.name) for alias in node.names), path


def test_no_module_hides_a_function():
    assert {path.stem for path in MODULES} & set(db.__all__) == {"toys"}


def test_a_private_attribute_is_used_only_in_the_module_of_its_class():
    declared = {(p, n.target.id) for p, n in nodes(ast.AnnAssign) if isinstance(n.target, ast.Name)}
    declared |= {(p, n.name) for p, n in nodes(ast.FunctionDef)}
    for path, node in nodes(ast.Attribute):
        if is_private(node.attr) and ast.unparse(node.value) not in ("self", "super()", "sys"):
            assert (path, node.attr) in declared, (path, node.attr)


def test_only_old_pickles_are_read_through_vars():
    assert {path.name for path, node in nodes(ast.Name) if node.id == "vars"} == {"pickles.py"}
