"""A step is a compiled record, and still has to behave as a dataclass does."""

import copy
import dataclasses
import pickle
from pathlib import Path

import pytest

import gcsplan
from gcsplan.plan.step import Step

PROBLEMS = Path(__file__).parents[2] / "problems"
FIELDS = [each.name for each in dataclasses.fields(Step)]


def steps_of(name):
    return gcsplan.decompose(gcsplan.load(PROBLEMS / f"{name}.gcs")).steps


def filled():
    """A step in which no field has its default, and no two texts or tuples are alike."""
    values = {name: (name,) if getattr(Step(), name) == () else name for name in FIELDS}
    return Step(**values | {"closed_form": False, "sketched": False}), values


@pytest.mark.parametrize("duplicate", [Step.copy, copy.copy, dataclasses.replace])
def test_a_duplicate_has_every_field(duplicate):
    step, values = filled()
    twin = duplicate(step)
    assert twin is not step
    assert dataclasses.asdict(twin) == values | {"closed_form": False, "sketched": False}


@pytest.mark.parametrize("name", FIELDS)
def test_a_field_of_a_copy_is_its_own_and_counts_in_equality(name):
    step, _ = filled()
    twin = step.copy()
    assert twin == step
    setattr(twin, name, getattr(Step(), name))
    assert twin != step
    assert step == filled()[0]


@pytest.mark.parametrize("name", ["triangle", "prism"])
def test_a_pickle_holds_what_the_description_would_give(name):
    restored = pickle.loads(pickle.dumps(steps_of(name)))
    assert restored == steps_of(name)
    assert all(step.text and step.op and step.description is None for step in restored)
