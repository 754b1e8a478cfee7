"""What a physicist types without thinking, about rates and systems."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from theory import InputError, Rate, System, predict

SYSTEM = System(5, alpha=0.3, beta="1/3")


@pytest.mark.parametrize("number", [2 * sp.sqrt(2) - 2, sp.Rational(1, 3), sp.pi / 4, sp.exp(-1), sp.E, sp.cbrt(2)])
def test_a_sympy_number_stays_exact(number):
    assert sp.sympify(Rate(number)) == number
    assert Rate(number) == number


def test_a_sympy_rate_lies_exactly_on_the_line():
    system = System(5, q=1, alpha=2 * sp.sqrt(2) - 2, beta=2 - sp.sqrt(2))
    assert predict(system, digits=80).phase == "critical"
    assert float(Rate(sp.Float(0.1 + 0.2))) == 0.1 + 0.2


@pytest.mark.parametrize("number", [sp.Symbol("a"), sp.I, -sp.sqrt(2), sp.oo, sp.zeta(3), "exp(exp(99))", "log(0)"])
def test_what_is_no_rate_is_refused(number):
    with pytest.raises(InputError):
        Rate(number)


def test_a_rate_compares_as_a_number():
    assert SYSTEM.alpha == 0.3 != SYSTEM.beta
    assert SYSTEM.beta == 1 / 3 and SYSTEM.beta == Fraction(1, 3) and SYSTEM.p == 1 and SYSTEM.alpha != "0.3"
    assert -1 < SYSTEM.alpha < SYSTEM.beta <= 0.5
    assert {0.3: "found"}[SYSTEM.alpha] == "found"
    assert Rate("1 + 1e-30") > 1 and not Rate(0)


def test_a_rate_does_arithmetic_and_formats():
    alpha, beta = SYSTEM.alpha, SYSTEM.beta
    assert sp.sympify(1 - beta) == sp.Rational(2, 3)
    assert 1 - Rate(0.7) == 0.3
    assert (alpha - 1, -alpha, 2 * alpha, alpha / beta, alpha**2, round(beta, 2)) == (-0.7, -0.3, 0.6, 0.9, 0.09, 0.33)
    assert (f"{alpha:.2f}", f"{beta}", math.sqrt(alpha), np.sqrt(alpha)) == ("0.30", "1/3", 0.3**0.5, 0.3**0.5)
    assert (beta * np.arange(2)).tolist() == (np.arange(2) * beta).tolist() == [0, 1 / 3]
    assert beta * sp.Symbol("x") == sp.Symbol("x") / 3
    with pytest.raises(ZeroDivisionError):
        alpha / 0


def test_replace():
    assert SYSTEM.replace(alpha=0.5, width=3) == System(5, width=3, alpha=0.5, beta="1/3")
    uneven = SYSTEM.replace(bond_rates=[1, 2])
    assert uneven.replace(beta=1) == System(bond_rates=[1, 2], alpha=0.3, beta=1)
    for change in ({"alhpa": 1}, {"alpha": -1}, {"bond_rates": [1], "q": 1}):
        with pytest.raises(InputError):
            SYSTEM.replace(**change)
