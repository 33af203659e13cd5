"""The optimiser on its own inputs, with no Request and no Planner."""

import numpy as np

from facto_planner import Robot, Scene, Sphere
from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.constraints.packing import no_tasks
from facto_planner.optimiser.optimiser import Optimiser
from facto_planner.optimiser.setting import Conditions
from facto_planner.options import Options
from facto_planner.trajectory.basis import make_basis

from support.cell_parts import ball, joint, link, urdf


def test_a_straight_path_bends_round_a_ball_and_keeps_its_ends():
    slides = joint("x", "base", "prismatic", axis="1 0 0"), joint("y", "x", "prismatic", axis="0 1 0")
    scene = Scene(Robot(urdf(link("base"), link("x"), link("y", ball(0.05)), *slides)))
    scene.add("ball", Sphere(0.1), (0.5, -0.02, 0))
    bounds, basis = np.array([[-3.0, -3], [3, 3]]), make_basis("sine", 8, "duration")
    model = CollisionScene(scene, ["x", "y"]).model
    conditions = Conditions(model, no_tasks(2), bounds, bounds, np.ones(2), np.zeros(2, int), Options())
    optimiser = Optimiser(conditions, basis, basis.straight(np.zeros(2), np.array([1.0, 0])), patience=5)
    assert optimiser.improve()
    path = optimiser.path().samples[0]
    assert np.linalg.norm(path - (0.5, -0.02), axis=1).min() > 0.15 and path[[0, -1]].tolist() == [[0, 0], [1, 0]]
