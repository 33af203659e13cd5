"""The torque-driven FR3 behind libfranka's protocol, on MuJoCo's dynamics and with franka-sim's reflexes."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pinocchio as pin

from support.torque_arm import (
    CYCLE,
    FRICTION,
    ROTOR_INERTIA,
    SETTLING,
    TORQUE_STEP,
    TUNING,
    Run,
    TorqueArm,
    feed_forward,
)

PYTHON = os.environ.get("FACTO_FRANKA_SIM")  # of a venv with franka-sim and pylibfranka, whose pins differ from ours
SCRIPT = Path(__file__).parents[1] / "franka/simulated_fci.py"


class FciArm(TorqueArm):
    reflex = ""  # libfranka's error, if the last motion was stopped

    def follow(self, trajectory):
        times = np.arange(0, trajectory.duration + SETTLING, CYCLE)
        wanted = trajectory.position(times)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "arm.xml").write_text(self._mjcf())
            law = {"p": TUNING["p"], "d": TUNING["d"], "step": 0.999 * TORQUE_STEP}
            motion = {"velocity": trajectory.velocity(times), "ahead": feed_forward(trajectory, times + CYCLE)}
            np.savez(folder / "motion.npz", wanted=wanted, **motion, **law)
            ended = subprocess.run([PYTHON, SCRIPT, folder], capture_output=True, text=True, timeout=600)
            assert ended.returncode == 0, ended.stderr
            with np.load(folder / "run.npz") as run:
                states, self.reflex = run["states"], str(run["reflex"])
        return Run(wanted[: len(states)], states[:, 0], states[:, 1], np.zeros_like(states[:, 0]))

    def broken_limits(self, *states):
        return super().broken_limits(*states) + ([self.reflex] if self.reflex else [])

    def _mjcf(self):
        bodies = ""
        for i in range(7, 0, -1):
            place, inertia = self.model.jointPlacements[i], self.model.inertias[i]
            x, y, z, w = pin.Quaternion(place.rotation).coeffs()
            moments = inertia.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
            bodies = (
                f'<body name="fr3_link{i}" pos="{words(place.translation)}" quat="{words([w, x, y, z])}">'
                f'<inertial mass="{inertia.mass}" pos="{words(inertia.lever)}" fullinertia="{words(moments)}"/>'
                f'<joint name="fr3_joint{i}" armature="{ROTOR_INERTIA}" frictionloss="{FRICTION}"/>{bodies}</body>'
            )
        return f'<mujoco><worldbody><body name="fr3_link0">{bodies}</body></worldbody></mujoco>'


def words(values):
    return " ".join(map(str, values))
