"""Imports run one way, so that each folder can be read without those below it."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "jagsmods"
ORDER = [
    *("_version", "errors", "style"),
    *("data", "bugs", "report", "results", "formulas", "engine", "models", "study"),
    *("loading", "replication", "cli"),
]
"""Each may import those before it."""


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in sorted(PACKAGE.rglob("*.py"))}


def imports_of(path):
    """Each module that is imported anywhere in the file, in a function too, and the name taken from it."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path.name} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield (whole, "") if whole in MODULES else (node.module, alias.name)


IMPORTS = [(module, *found) for module, path in MODULES.items() for found in imports_of(path)]
INSIDE = [(module, source, name) for module, source, name in IMPORTS if source.startswith("jagsmods.")]


def place(module):
    return ORDER.index(module.split(".")[1])


def test_a_folder_imports_only_those_above_it():
    assert not [(module, source) for module, source, _ in INSIDE if place(source) > place(module)]


def test_only_the_last_layers_use_the_public_names():
    """``import jagsmods`` reaches every folder."""
    users = {module for module, source, _ in IMPORTS if source == "jagsmods"}
    assert not [module for module in users if place(module) < ORDER.index("loading")]


def test_no_modules_import_each_other_in_a_circle():
    order = TopologicalSorter()
    for module, source, _ in INSIDE:
        order.add(module, source)
    order.prepare()  # raises an error that lists the circle


def test_no_module_imports_anothers_underscored_names():
    assert not [found for found in INSIDE if found[2].startswith("_") and not found[2].endswith("__")]


def test_only_the_jags_folder_imports_pyjags():
    users = {module for module, source, _ in IMPORTS if source.partition(".")[0] == "pyjags"}
    assert users
    assert all(module.startswith("jagsmods.engine.jags.") for module in users)
