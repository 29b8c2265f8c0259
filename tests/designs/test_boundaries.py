"""`trialcore.boundaries` takes what a design file takes, and gives what rpact gives."""

from typing import get_args

import pytest
from general_designs import from_r

from trialcore import InputError, boundaries, load_design
from trialcore.designs.general.planning import planned_limits
from trialcore.designs.general.rule_spec import Spending

FUNCTIONS = [
    ({"spending": "obrien_fleming"}, {"typeOfDesign": "asOF"}),
    ({"spending": "pocock"}, {"typeOfDesign": "asP"}),
    *(
        ({"spending": "hwang_shih_decani", "gamma": gamma}, {"typeOfDesign": "asHSD", "gammaA": gamma})
        for gamma in (-4, 0, 1.5)
    ),
    *(({"spending": "kim_demets", "rho": rho}, {"typeOfDesign": "asKD", "gammaA": rho}) for rho in (0.5, 1, 3)),
]


def test_every_spending_function_of_a_design_is_tried():
    assert {ours["spending"] for ours, _ in FUNCTIONS} == set(get_args(Spending))


@pytest.mark.slow
def test_every_spending_function_against_rpact():
    cases = [
        (
            ours | {"information": fractions, "alpha": alpha, "sides": sides},
            theirs | {"informationRates": fractions, "alpha": alpha, "sided": sides},
        )
        for ours, theirs in FUNCTIONS
        for fractions in ([0.5, 1], [0.3, 0.45, 0.8, 1])
        for alpha, sides in ((0.025, 1), (0.1, 2))
    ]
    expected = from_r("critical_values.R", [theirs for _, theirs in cases])
    for (ours, _), critical in zip(cases, expected, strict=True):
        assert boundaries(**ours) == pytest.approx(critical, abs=1e-5), ours


@pytest.mark.parametrize("function", [ours for ours, _ in FUNCTIONS], ids=str)
def test_a_design_with_the_same_looks_has_the_same_boundaries(function):
    fields = {"max_n": 1000, "looks": [300, 600], "boundaries": function | {"alpha": 0.05, "sides": 2}}
    design = load_design("binary", fields)
    assert boundaries([0.3, 0.6, 1], **function) == pytest.approx(planned_limits(design).uppers, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spending": "kim_demets"}, "kim_demets needs rho"),
        ({"spending": "pocock", "rho": 2}, "rho is only for"),
        ({"spending": "kim_demets", "rho": 0}, "rho: must be"),
        ({"spending": "kim_demets", "rho": float("nan")}, "rho: must be"),
        ({"spending": "kim_demet", "rho": 2}, "spending: .*kim_demets"),
    ],
)
def test_a_mistake_names_its_argument(arguments, message):
    with pytest.raises(InputError, match=message):
        boundaries([0.5, 1], **arguments)
