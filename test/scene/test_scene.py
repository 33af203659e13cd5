"""Edits of a scene, and its matrix."""

import pytest

from facto_planner import InputError, Plane, Sphere


def test_a_copy_is_independent(scene):
    scene.add("ball", Sphere(0.1), (1, 0, 0))
    twin = scene.copy()
    twin.move("ball", (2, 0, 0))
    twin.allow_collision("ball")
    assert scene.frame_pose("ball")[0, 3] == 1 and not scene.allowed.allows("ball", "fr3_hand")


def test_an_edit_that_is_refused_changes_nothing(scene):
    scene.add("floor", Plane(0, 0, 1, 0))
    with pytest.raises(InputError, match="cannot be attached"):
        scene.attach("floor", "fr3_hand")
    assert list(scene.objects) == ["floor"] and not scene.attached


def test_a_pair_wins_over_default_entries_and_a_ban_wins_among_those(scene):
    scene.add("ball", Sphere(0.1))
    scene.allow_collision("fr3_hand")
    scene.allow_collision("ball", allowed=False)
    assert not scene.allowed.allows("ball", "fr3_hand")
    scene.allow_collision("ball", "fr3_hand")
    assert scene.allowed.allows("ball", "fr3_hand")
