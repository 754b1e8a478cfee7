"""The paper's figures and its table, one file each, in the paper's order."""

from compare.paper.figures import (
    extension,
    fig01,
    fig02,
    fig03,
    fig04,
    fig05,
    fig06,
    fig07,
    fig08,
    fig09,
    fig10,
    fig11,
    fig12,
    long_gaps,
    orders,
    table1,
)

_MODULES = (
    fig01,
    fig02,
    fig03,
    fig04,
    table1,
    orders,
    fig05,
    fig06,
    fig07,
    fig08,
    fig09,
    fig10,
    fig11,
    fig12,
    extension,
    long_gaps,
)
FIGURES = {module.FIGURE.id: module.FIGURE for module in _MODULES}
FULL_EFFORT_ONLY = (extension.FIGURE.id, long_gaps.FIGURE.id)
