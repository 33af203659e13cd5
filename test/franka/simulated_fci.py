"""Run one motion by torque over libfranka's protocol, from pylibfranka to franka-sim: `simulated_fci.py FOLDER`.

It reads arm.xml and motion.npz there, and writes run.npz. It runs in a Python that has those two packages, and imports
nothing of the planner.
"""

import multiprocessing
import queue
import sys
import threading
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "ros/support"))

import loopback

ADDRESS = "127.0.0.1"
PATIENCE = 0.3  # s that a state waits for the answer to the one before


def serve(folder, listening):
    import numpy as np
    from franka_sim import FrankaSimServer
    from franka_sim.control_modes import ControlMode
    from franka_sim.mujoco_franka_sim import MujocoFrankaSim

    start, commands = np.load(folder / "motion.npz")["wanted"][0], queue.SimpleQueue()

    class Lockstep(MujocoFrankaSim):
        """Physics advances a millisecond for each command, so a busy machine gives the same result."""

        def run_simulation(self):
            self.data.qpos[:], self.data.qvel[:] = start, 0
            self.update_joint_positions(start)
            self.step(0)
            listening.set()
            threading.Event().wait()

        def update_torques(self, torques):
            if any(torques):  # the server itself sends zeros between motions
                commands.put(torques)

        def get_robot_state(self):
            try:
                torques = commands.get(self.control_mode == ControlMode.TORQUE, PATIENCE)
            except queue.Empty:
                pass
            else:
                super().update_torques(torques)
                self.step()
            return super().get_robot_state()

    physics = Lockstep(model_path=folder / "arm.xml")
    FrankaSimServer(ADDRESS, physics_sim=physics, enable_gripper=False, enforce_motion_limits=True).start()


def drive(folder):
    """With the trajectory controller's law, and franka_hardware's limit on the torque's rate."""
    import numpy as np
    import pylibfranka as franka

    given = dict(np.load(folder / "motion.npz"))
    robot = franka.Robot(ADDRESS, franka.RealtimeConfig.kIgnore)
    control, torque, states, reflex = robot.start_torque_control(), np.zeros(7), [], ""
    try:
        for wanted, wanted_velocity, ahead in zip(given["wanted"], given["velocity"], given["ahead"], strict=True):
            state, _ = control.readOnce()
            states.append((state.q, state.dq))
            command = ahead + given["p"] * (wanted - state.q) + given["d"] * (wanted_velocity - state.dq)
            torque = torque + np.clip(command - torque, -given["step"], given["step"])
            control.writeOnce(franka.Torques((torque + 1e-9).tolist()))
    except franka.ControlException as error:
        reflex = str(error)
    np.savez(folder / "run.npz", states=states, reflex=reflex)


def main(folder):
    if not loopback.enter_if_permitted():
        return "franka-sim is run only in a network namespace, and none is permitted here."
    listening = multiprocessing.Event()
    server = multiprocessing.Process(target=serve, args=(folder, listening))
    server.start()
    try:
        while not listening.wait(0.1):
            if not server.is_alive():
                return "franka-sim did not start."
        drive(folder)
    finally:
        server.kill()
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
