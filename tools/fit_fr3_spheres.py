"""Write urdf/fr3_spheres.xacro from a robot with Franka's collision meshes: fit_fr3_spheres.py FR3_URDF_OR_FOLDER"""

import sys
from pathlib import Path

import numpy as np

from facto_planner import Robot
from facto_planner.geometry.spheres import fit_spheres

OVERSHOOT = {"link0": 0.012, "link6": 0.007, "link7": 0.006, "hand": 0.006, "leftfinger": 0.003}  # m
OTHER_OVERSHOOT = 0.008
ROUNDING = 1e-4  # m: more than writing four decimals moves a centre
HEADER = """<?xml version="1.0"?>
<!-- Written by tools/fit_fr3_spheres.py. The spheres enclose the collision geometry of franka_description 1.0.1
     (Franka Robotics GmbH, Apache-2.0). -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">"""


def link_lines(robot: Robot, link: str) -> list[str]:
    lines = [f'  <xacro:macro name="fr3_{link}_spheres">']
    for shape, pose in robot.links[f"fr3_{link}"].parts:
        for *centre, radius, _ in fit_spheres(shape, OVERSHOOT.get(link, OTHER_OVERSHOOT), most=128, effort=24):
            xyz = " ".join(f"{value:.4f}" for value in (pose @ [*centre, 1])[:3])
            lines.append(f'    <xacro:ball xyz="{xyz}" radius="{np.ceil((radius + ROUNDING) * 1e4) / 1e4:.4f}"/>')
    return [*lines, "  </xacro:macro>"]


def main() -> None:
    robot = Robot.load(sys.argv[1])
    links = [*(f"link{i}" for i in range(8)), "hand", "leftfinger"]
    lines = [HEADER, *(line for link in links for line in link_lines(robot, link)), "</robot>\n"]
    (Path(__file__).parents[1] / "urdf" / "fr3_spheres.xacro").write_text("\n".join(lines))


if __name__ == "__main__":
    main()
