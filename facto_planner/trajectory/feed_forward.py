"""The torque that a motion needs, for a controller to add to its feedback."""

from __future__ import annotations

import numpy as np

from facto_planner.errors import InputError
from facto_planner.robot.chain import Chain
from facto_planner.robot.dynamics import torques_at
from facto_planner.trajectory.trajectory import Trajectory


def with_efforts(chain: Chain, trajectory: Trajectory) -> Trajectory:
    """The same motion, with the torque at each point less gravity's, which an arm such as the FR3 adds itself.

    The torque is that of the chain's links and of what they hold. The joints may be in any order.
    """
    names = trajectory.joint_names
    if set(names) != set(chain.names):
        raise InputError(f"Efforts need a trajectory of the joints {', '.join(chain.names)}, not {', '.join(names)}.")
    if trajectory.velocities is None:
        raise InputError("Efforts need a trajectory with velocities; straight pieces have no finite acceleration.")
    accelerations = trajectory.accelerations
    if accelerations is None:
        accelerations = trajectory.acceleration(trajectory.times)

    columns = [names.index(name) for name in chain.names]
    q, velocity, acceleration = (
        np.ascontiguousarray(state[:, columns])
        for state in (trajectory.positions, trajectory.velocities, accelerations)
    )
    rest = np.zeros_like(q)
    efforts = np.empty_like(q)
    efforts[:, columns] = torques_at(chain.joints, q, velocity, acceleration) - torques_at(chain.joints, q, rest, rest)
    return Trajectory(
        names, trajectory.times, trajectory.positions, trajectory.velocities, trajectory.accelerations, efforts
    )
