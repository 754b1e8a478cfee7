"""Our three packages have common names, which a user's own simulate.py or theory.py can hide."""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

_NAMES = ("theory", "simulate", "compare")
_HOME = Path(__file__).resolve().parent.parent


class _OwnPackages:
    """Finds the packages that were installed with this one, whatever comes earlier on the path."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_HOME)]) if name in _NAMES else None


def prefer_ours() -> None:
    """For a process in which no code of the user's will ask for those names."""
    if _OwnPackages not in sys.meta_path:
        sys.meta_path.insert(0, _OwnPackages)


def claim_names() -> None:
    """Step past the running script. Any other file could be a module that the user means to import."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    origins = {name: _origin(name) for name in _NAMES}
    hiding = {name: path for name, path in origins.items() if path and path.parent != (_HOME / name).resolve()}
    for name, path in hiding.items():
        if name in sys.modules or script is None or path != Path(script).resolve():
            mine = path.parent if path.name == "__init__.py" else path
            raise ImportError(f"{mine} hides hextasep's own package '{name}': rename it, to my_{mine.name} say")
    if hiding:
        prefer_ours()


def _origin(name: str) -> Path | None:
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    return Path(spec.origin).resolve() if spec and spec.origin else None
