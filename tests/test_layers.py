"""Data goes one way, and so do imports."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import spc_cli

ROOT = Path(spc_cli.__file__).parent
MAY_IMPORT = {"core": set(), "solver": {"core"}, "media": {"core"}}
MAY_IMPORT["imageops"] = {"core"}
MAY_IMPORT["inpainting"] = {"core", "imageops", "solver"}
MAY_IMPORT["detection"] = {"inpainting", *MAY_IMPORT["inpainting"]}
for upper in ("masks", "reports", "job", "batch", "cli"):
    MAY_IMPORT[upper] = set(MAY_IMPORT)
MAY_IMPORT["adapters"] = MAY_IMPORT["batch"]  # beside the command, for other libraries' arrays
MAY_IMPORT["paint"] = MAY_IMPORT["batch"]  # one more caller of a job
MAY_IMPORT["cli"].add("paint")

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.glob("*/**/*.py")
}


def imported_by(module):
    """The package's own modules that it names, inside functions too."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                child = f"{node.module}.{alias.name}"
                names.add(child if child.removeprefix("spc_cli.") in MODULES else node.module)
    return {name.removeprefix("spc_cli.") for name in names if name.startswith("spc_cli.")}


@pytest.mark.parametrize("layer", sorted({module.split(".")[0] for module in MODULES}))
def test_no_import_runs_upwards(layer):
    upwards = [
        (module, name)
        for module in MODULES
        if module.split(".")[0] == layer
        for name in imported_by(module)
        if name.split(".")[0] not in {layer, *MAY_IMPORT[layer]}
    ]
    assert upwards == []


def test_no_import_runs_in_a_circle():
    order = TopologicalSorter({module: imported_by(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)
