"""Nothing that release 0.1.0 offered goes away. Its list is never written again: a later release adds its own."""

import json
from dataclasses import dataclass

import pytest
from release_surface import RELEASE, call_facts, class_facts, lost, survey

RELEASED = json.loads(RELEASE.with_name("surface_0_1_0.json").read_bytes())


@pytest.mark.parametrize("part", RELEASED)
def test_all_that_was_released_is_still_offered(part):
    faults = lost(RELEASED[part], survey(part))
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda case, schedule=None, *, seed=0, **settings: 0, None),
        (lambda case=None, schedule=None, more=1, seed=0, *, strict=False, **settings: 0, None),
        (lambda case, more=1, schedule=None, *, seed=0, **settings: 0, "f lost: schedule in place 1"),
        (lambda case, schedule=None, *, rng=0, **settings: 0, "f lost: keyword seed"),
        (lambda case, schedule=None, *, seed=0: 0, "f lost: any variadic keyword argument"),
        (lambda case, schedule, *, seed=0, **settings: 0, "f needs schedule"),
        (lambda case, schedule=None, *, more, seed=0, **settings: 0, "f needs more"),
    ],
)
def test_a_changed_signature_is_a_loss_only_if_a_call_could_break(changed, fault):
    released = {"f": call_facts(lambda case, schedule=None, *, seed=0, **settings: 0)}
    assert lost(released, {"f": call_facts(changed)}) == ([fault] if fault else [])


def test_a_field_put_before_others_and_a_missing_method_are_losses():
    @dataclass
    class Bus:
        name: str
        zone: str = ""
        load_share: float = 0.0

    released = {"Bus()": RELEASED["schema_classes"]["Bus()"], "Bus.feed()": []}
    assert lost(released, class_facts(Bus, built_by_users=True)) == [
        "Bus() lost: load_share in place 1",
        "Bus.feed() is gone",
    ]
