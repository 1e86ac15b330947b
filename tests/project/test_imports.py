"""Imports run one way, and objects keep their own state."""

import ast
import graphlib

from tests.helpers import ROOT

# Each may import only from itself and from those before it.
ROOMS = [
    "models.backend",
    "models.codes",
    "models.errors",
    "models.model_data",
    "models.latents",
    "models.part",
    "models.life_history",
    "models.population",
    "models.observation",
    "models.assessment",
    "models.normal_scores",
    "models.management",
    "models.surveys",
    "models.places",
    "data",
    "fitting.sampling",
    "fitting.results",
    "fitting.lengths",
    "fitting.priors",
    "fitting.refitting",
    "fitting.assessment",
    "fitting.history",
    "fitting.assessments",
    "fitting.open_model",
    "fitting.management",
    "fitting.growth",
    "fitting.surveys",
    "fitting.batch",
    "fitting.places",
    "fitting.reproductions",
    "fitting.load",
    "api",
]
# Each of these has a `method` that hands over to a paper's own.
CHOSEN_BY_METHOD = {
    "fitting.priors.local": "fitting.reproductions.nadon_bootstrap",
    "fitting.assessments": "fitting.reproductions.nadon_monte_carlo",
    "fitting.growth.elefan": "fitting.reproductions.classic_elefan",
}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in ("models", "data", "fitting", "api")
    for path in (ROOT / folder).rglob("*.py")
}


def nodes(module):
    return ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8")))


def imported_by(module):
    """Wherever the import stands: inside functions and for type checkers too."""
    names = set()
    for node in nodes(module):
        if isinstance(node, ast.Import):
            names |= {(alias.name, "") for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names |= {(node.module, alias.name) for alias in node.names}
    found = set()
    for source, name in names:
        package, _, rest = source.partition(".")
        if package == "lengthwise":
            inside = rest if rest in FILES else f"api.{rest}".rstrip(".")
            found.add(f"{inside}.{name}" if f"{inside}.{name}" in FILES else inside)
    return found


def room(module):
    (index,) = (i for i, name in enumerate(ROOMS) if f"{module}.".startswith(f"{name}."))
    return index


def test_imports_point_one_way():
    backward = [
        (module, other)
        for module in FILES.keys() - {"models", "fitting"}
        for other in imported_by(module)
        if room(other) > room(module) and CHOSEN_BY_METHOD.get(module) != other
    ]
    assert backward == []


def test_no_files_import_each_other():
    imports = {module: imported_by(module) for module in FILES}
    assert "fitting.results.plots" in imports["fitting.results.assessment"]  # inside a method
    graphlib.TopologicalSorter(imports).prepare()


def test_only_its_own_file_reads_an_objects_state():
    owners = {"_sample": "fitting.lengths.sample", "_draws": "fitting.results.draws"}
    owners |= dict.fromkeys(["_record", "_tree", "_sources"], "fitting.results.base")
    reaching = [
        f"{module}:{node.lineno}"
        for module in FILES
        for node in nodes(module)
        if isinstance(node, ast.Attribute)
        and owners.get(node.attr, module) != module
        and getattr(node.value, "id", None) != "self"
    ]
    assert reaching == []
