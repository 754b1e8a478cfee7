"""The paper's figures and its table, one file each, in the paper's order."""

from importlib import import_module

from compare.paper.base import Figure

FULL_EFFORT_ONLY = ("extension", "long_gaps")
_IDS = "fig01 fig02 fig03 fig04 table1 orders fig05 fig06 fig07 fig08 fig09 fig10 fig11 fig12 tori"
FIGURES: dict[str, Figure] = {
    name: import_module(f"{__name__}.{name}").FIGURE for name in (*_IDS.split(), *FULL_EFFORT_ONLY)
}
