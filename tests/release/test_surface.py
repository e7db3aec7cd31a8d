from pathlib import Path

import pytest

from tests.release.surface import REQUIRED, surface

RELEASED = set((Path(__file__).parents[1] / "fixtures" / "surface.txt").read_text().splitlines())


@pytest.fixture(scope="module")
def current():
    return surface()


def test_every_released_name_argument_flag_route_and_field_is_still_there(current):
    assert sorted(fact for fact in RELEASED - current if REQUIRED not in fact) == []


def test_nothing_released_requires_more_than_it_did(current):
    required = {fact: fact.partition(REQUIRED)[0] for fact in current - RELEASED if REQUIRED in fact}
    # A field that took a text and now takes an object too owes the object's fields to nobody.
    released_objects = {fact.removesuffix(" may be object") for fact in RELEASED if fact.endswith(" may be object")}
    callables = {fact for fact in RELEASED if fact.startswith(("tailnest.", "client.", "$ ")) or fact.count(" ") == 1}
    assert sorted(fact for fact, owner in required.items() if owner in released_objects | callables) == []
