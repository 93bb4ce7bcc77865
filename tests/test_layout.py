"""Imports go one way, and only to what an install brings along."""

import ast
import configparser
import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

# Each part of coverid_core imports only from the parts before it.
LAYERS = """
    errors types settings terminal progress kernels files
    audio tags fingerprint features demo model alignment sets execution store analysis search
    published evaluation words duplicates reports containers library cleanup folders api web
    commands cli __init__ __main__
"""
ONLY_IN = {
    "beets": {"beetsplug"},
    "beetsplug": {"beetsplug"},
    "sqlite_utils": {"store"},
    "sqlite3": {"store", "beetsplug"},  # the plugin catches the errors of beets' own database
}
DISTRIBUTIONS = {"aubio": "aubio-ledfx", "faiss": "faiss-cpu", "PIL": "pillow"}
OPTIONAL = {"distributed": "execution", "dask": "execution"}


def imports():
    """The file, its part and the imported module, for every import, however deep in a function."""
    for path in (*ROOT.glob("coverid_core/**/*.py"), *ROOT.glob("beetsplug/**/*.py")):
        file = path.relative_to(ROOT)
        part = "beetsplug" if file.parts[0] == "beetsplug" else file.parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((file, part, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield file, part, node.module.split(".")


def test_each_part_imports_only_from_those_before_it():
    rank = [*LAYERS.split(), "beetsplug"].index
    upwards = [
        f"{file} imports {'.'.join(module)}"
        for file, part, module in imports()
        if module[0] == "coverid_core" and module[1:] and rank(module[1]) > rank(part)
    ]
    assert upwards == []


def test_beets_and_sql_stay_in_their_parts():
    assert [
        file for file, part, module in imports() if part not in ONLY_IN.get(module[0], {part})
    ] == []


def test_every_library_that_is_imported_is_required():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    required = re.findall(r"^[\w-]+", setup["options"]["install_requires"], re.MULTILINE)
    libraries = {
        DISTRIBUTIONS.get(module[0], module[0].replace("_", "-"))
        for _, part, module in imports()
        if module[0] not in (*sys.stdlib_module_names, "coverid_core", "beetsplug")
        and OPTIONAL.get(module[0]) != part
    }
    assert libraries == set(required)


def test_the_plugin_namespace_is_left_open_for_other_plugins():
    assert not (ROOT / "beetsplug/__init__.py").exists()
