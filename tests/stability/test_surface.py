"""Nothing that was released is lost, and each public name has its promised members."""

import inspect

import pytest

from tests.stability.promises import MEMBERS, named_members, public_names
from tests.stability.surface import arguments, breaches, current, recorded

PUBLIC = {name: found for names in public_names().values() for name, found in names.items()}


@pytest.fixture(scope="module")
def surface():
    return current()


def test_nothing_that_was_recorded_is_lost_or_changed(surface):
    assert breaches(recorded(), surface) == []


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, b=1: 0, True),
        (lambda x, b=1, *, c=2: 0, True),
        (lambda a, b=5, *, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_a_signature_may_only_widen(later, breaks):
    then = {"f()": arguments(lambda a, b=1, *, c=2: 0)}
    assert bool(breaches(then, {"f()": arguments(later), "g()": ["new!"]})) == breaks


def test_each_public_name_has_a_docstring():
    assert [name for name, found in PUBLIC.items() if callable(found) and not found.__doc__] == []


def test_each_public_class_has_its_promised_members(surface):
    classes = {name for name, found in PUBLIC.items() if inspect.isclass(found)}
    assert {name for name in classes if not issubclass(PUBLIC[name], Exception)} <= MEMBERS.keys()
    for name in MEMBERS:
        assert set(named_members(name)) <= set(surface[name]), name
