"""Data flows one way: a stage imports only the stages before it."""

import ast
import graphlib
from pathlib import Path

import skfda_robust
from skfda_robust._specs.base import Spec

PACKAGE = Path(skfda_robust.__file__).parent
STAGES = [
    {"exceptions", "_typing", "_version"},
    {"_atomic", "_parallel"},
    {"_memory", "_core", "_inputs", "datasets"},
    {"_families"},
    {"_specs", "_files", "metrics"},
    {"_design"},
    {"_curves"},
    {"_weighting"},
    {"_search"},
    {"_model"},
    {"_fitting"},
    {"_inference"},
    {"_results", "_storage", "_transfer"},
    {"_plots"},
    {"_report", "plot"},
    {"_estimators"},
    {"presets", "_comparison"},
    {"_cli"},
    {"__init__", "__main__"},
]


def imports():
    for path in PACKAGE.rglob("*.py"):
        names = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        yield path.relative_to(PACKAGE).with_suffix("").parts, names


def test_stages_import_only_earlier_stages():
    rank = {name: i for i, stage in enumerate(STAGES) for name in stage}
    for (stage, *_), names in imports():
        used = {name.split(".")[1] for name in names if name.startswith("skfda_robust.")}
        assert all(rank[other] < rank[stage] for other in used - {stage}), (stage, used)


def test_there_is_no_cycle():
    graph = {".".join(("skfda_robust", *parts)): names for parts, names in imports()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(graph)


def test_the_core_sees_plain_arrays_only():
    core = {
        name.split(".")[0] for parts, names in imports() if parts[0] == "_core" for name in names
    }
    assert not core & {"xarray", "pandas", "skfda", "matplotlib"}


def descendants(kind):
    return {name for own in kind.__subclasses__() for name in {own.__name__} | descendants(own)}


def classes_asked_for(node):
    match node:
        case ast.Call(ast.Name("isinstance" | "issubclass"), [_, kinds]) | ast.MatchClass(kinds):
            return {own.id for own in ast.walk(kinds) if isinstance(own, ast.Name)}
        case ast.Compare(ast.Call(ast.Name("type")), _, kinds):
            return {own.id for own in kinds if isinstance(own, ast.Name)}
    return set()


def test_only_the_specs_ask_for_a_specs_class():
    specs = descendants(Spec)
    assert {"Ridge", "Functional", "Hampel"} <= specs
    asked = {
        (path.name, name)
        for path in PACKAGE.rglob("*.py")
        if "_specs" not in path.parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        for name in classes_asked_for(node) & specs
    }
    assert not asked
