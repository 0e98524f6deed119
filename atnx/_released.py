"""Keep the module paths of earlier releases importable, where the module has since moved."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: The module that now holds the names of each former one.
MOVED = {
    "atnx.ensemble.progress": "atnx._common.progress",
    "atnx.measures.branches": "atnx.experiments.branches",
    "atnx.measures.removal": "atnx.experiments.removal",
    "atnx.measures.scenarios": "atnx.experiments.factorials",
    "atnx.measures.trends": "atnx._math.trends",
    "atnx.measures.yields": "atnx.experiments.yields",
    "atnx.stability.answers": "atnx.experiments.answers",
    "atnx.stability.reduction": "atnx.experiments.reduction",
    "atnx.stability.sampling": "atnx.experiments.sampling",
    "atnx.stability.surveys": "atnx.experiments.surveys",
}


class _Finder:
    """Makes a former module, when it is imported, from the names of the one that took its place."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(import_module(MOVED[module.__name__])).items()
        vars(module).update((name, value) for name, value in names if name[0] != "_")


def install() -> None:
    """Let `import` find the former modules."""
    sys.meta_path.append(_Finder())
