import families
import pytest
from support import gallery_text

import gcsplan


@pytest.mark.parametrize("family", [families.strip, families.band, families.tetrahedra])
@pytest.mark.parametrize("held", [True, False])
def test_derivatives_match_differences(family, held):
    framework = family(12)
    plan = gcsplan.decompose(gcsplan.parse(framework.text(held=held)))
    first = framework.length(framework.bars[0])
    below, above = (plan.solve({"first": first + step}) for step in (-1e-5, 1e-5))
    for name, rate in plan.solve().sensitivity()["first"].items():
        assert rate == pytest.approx((above[name] - below[name]) / 2e-5, abs=1e-5)


def test_a_param_follows_its_definition_unless_it_is_given():
    plan = gcsplan.decompose(gcsplan.parse(gallery_text("slot.gcs")))
    assert plan.solve().sensitivity()["span"]["left"]["radius"] == pytest.approx(1 / 8)
    assert plan.solve({"r": 5}).sensitivity()["span"]["left"]["radius"] == pytest.approx(0)


def test_every_branch_has_its_own_derivatives():
    plan = gcsplan.decompose(gcsplan.parse(gallery_text("four_bar.gcs")))
    solutions = list(plan.solutions({"crank": 70}))
    assert len(solutions) == 4
    for each in solutions:
        below, above = (plan.solve({"crank": 70 + h}, branch=each.branch) for h in (-1e-4, 1e-4))
        expected = (above["T"] - below["T"]) / 2e-4
        assert each.sensitivity()["crank"]["T"] == pytest.approx(expected, abs=1e-7)
