"""The numbers of Section III of arXiv:1502.06829, by claim id. They are compared with, and never fitted to."""

from __future__ import annotations

import math
from typing import Any

from compare.paper.claims import Published, judge
from compare.report.content import Claim
from compare.report.measured import HasError

# The paper averaged this many independent runs for each curve.
RUNS = (1e6, 1e7)

_QUOTED = {
    "fig03_chi2_empty": "1.35",
    "fig03_chi2_sine": "0.91",
    "z_chain_empty": "1.51(1)",
    "z_chain_sine": "1.54(1)",
    "table1a_L30": "0.00859(12)",
    "table1a_L42": "0.00458(2)",
    "table1a_L54": "0.00291(3)",
    "table1a_L70": "0.00185(2)",
    "table1b_L34": "0.00670(2)",
    "table1b_L50": "0.00340(3)",
    "table1b_L66": "0.00203(1)",
    "table1b_L90": "0.00113(1)",
    "z_tube14_global": "1.76(2)",
    "z_tube14_linear": "1.58(1)",
    "z_tube14_parabolic": "1.51(2)",
    "z_square": "2.04(4)",
    "fig06_tube_early": "0.57",
    "fig06_bond_early": "0.57",
    "fig07_a": "0.00035(4)",
    "fig07_b": "0.144(6)",
    "fig07_chi2": "1.8",
    "fig08_chain": "0.009(5)",
    "fig08_tube14": "0.02(1)",
    "fig08_square": "0.0046(44)",
    "fig08_chi2_chain": "0.36",
    "fig08_chi2_tube14": "10",
    "fig08_chi2_square": "0.14",
    "fig10_phi": "-0.022(1)",
    "fig10_ratio": "4.4",
    "fig10_rate": "0.006",
    "fig10_chi2_sine": "49",
    "fig10_chi2_tilted": "3.2",
    "fig11_phi": "0.34(1)",
    "fig11_ratio": "0.08(5)",
    "fig11_x": "0.324",
    "fig11_y": "0.209",
}


def _power(text: str, value: float) -> Published:
    """A power law read from a log-log plot, taken as good to one decimal."""
    return Published.read_as(text, value - 0.05, value + 0.05, value)


_NOT_ZERO = Published("not zero", None)
_ORDER_OF_A_PERCENT = Published.read_as("about 1e-2", 1e-2 / math.sqrt(10), 1e-2 * math.sqrt(10), 1e-2)

PUBLISHED = {
    **{name: Published.quoted(text) for name, text in _QUOTED.items()},
    "fig02_slope": Published.read_as("1/2", 0.45, 0.55),
    "fig02_exponent": _power("-1", -1),
    "fig06_chain": _power("2/3", 2 / 3),
    "fig06_tube_middle": _power("2/3", 2 / 3),
    "fig06_bond_middle": _power("2/3", 2 / 3),
    "fig06_tube_late": _power("1", 1),
    "fig06_chain_late": _power("1", 1),
    "fig07_time": Published.read_as("about 110", 105, 115),
    "fig08_b_low": Published.quoted("0.15"),
    "fig08_b_high": Published.quoted("0.28"),
    **{
        f"fig08_z_{name}": Published.between("0.5 to 3.5", 0.5, 3.5, margin=0.05)
        for name in ("chain", "tube14", "square")
    },
    "fig09_x_deviation": Published.between("at most 0.04", 0.0, 0.045, 0.04, margin=0.005),
    "fig09_y_deviation": Published.between("at most 0.16", 0.0, 0.165, 0.16, margin=0.005),
    "fig09_not_flat": _NOT_ZERO,
    "fig09_tube_not_chain": _NOT_ZERO,
    "fig11_flatness": Published.between("at most 3 to 4 in 1000", 0.0, 0.0045, 0.0035, margin=0.0005),
    "fig12_factorised": Published.between("0, to 1e-5", -1e-5, 1e-5),
    "fig12_off_line": _NOT_ZERO,
    "fig12_critical": _ORDER_OF_A_PERCENT,
    "fig12_gapped": _ORDER_OF_A_PERCENT,
    "fig12_nowhere": _NOT_ZERO,
}


def claim(name: str, quantity: str, measured: HasError | None, *, figure: str | None = None, **context: Any) -> Claim:
    """Judge `measured` against the published value `name`, which begins with its figure's id unless told."""
    return judge(name, figure or name[:5], quantity, PUBLISHED[name], measured, **context)
