"""Who may import whom."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
HOSTS = ("optplugins_scipy", "optplugins_pymoo", "optplugins_nevergrad", "pymoo", "nevergrad")


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(part for part in parts if part not in ("adapters", "__init__"))


FILES = {
    module_name(path): path
    for folder in ("optplugins", "adapters")
    for path in (ROOT / folder).rglob("*.py")
}


def imports_of(name):
    found = set()
    for node in ast.walk(ast.parse(FILES[name].read_text())):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{name} has a relative import, which this test cannot follow"
            children = (f"{node.module}.{alias.name}" for alias in node.names)
            found.update(child if child in FILES else node.module for child in children)
    return found


IMPORTS = {name: imports_of(name) for name in FILES}


def within(name, packages):
    return any(name == package or name.startswith(package + ".") for package in packages)


def reachable(packages):
    seen, queue = set(), [name for name in FILES if within(name, packages)]
    assert queue
    while queue:
        new = IMPORTS.get(queue.pop(), set()) - seen
        seen |= new
        queue += new
    return seen


def test_the_core_imports_no_adapter_or_host():
    assert [name for name in reachable(["optplugins"]) if within(name, HOSTS)] == []


def test_algorithms_import_nothing_that_runs_or_stores():
    ours = ["_running", "_journal", "_cli", "_store", "_study", "_optimizer", "plots"]
    banned = [f"optplugins.{name}" for name in ours]
    banned += ["sqlite3", "pickle", "subprocess", "threading", "concurrent", "multiprocessing"]
    used = reachable(["optplugins.algorithms", "optplugins._parts"])
    assert [name for name in used if within(name, banned)] == []


def test_shared_parts_import_no_algorithm():
    assert not any(
        within(name, ["optplugins.algorithms"]) for name in reachable(["optplugins._parts"])
    )


def test_there_is_no_import_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= set(FILES)


@pytest.mark.parametrize("package", ["optplugins", "optplugins_scipy"])
def test_importing_loads_nothing_optional(package):
    code = f"import sys, {package}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    optional = {"pymoo", "nevergrad", "matplotlib", "dask", "distributed"}
    assert package in loaded.stdout.split()
    assert not optional & set(loaded.stdout.split())
