"""Print a client's wait through move_group with each model of the FR3: `python test/moveit/measure_models.py DATA`.

DATA is the benchmarks' folder. The workspace needs franka_description. Both cells run at once and take each
problem of fr3_pose in turn, so that they share whatever else the machine does. A second argument N takes every Nth.
"""

import contextlib
import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "ros/support"))
sys.path.insert(0, str(Path(__file__).parents[2]))

import loopback
from run import private_discovery

MODELS = {"auto": "franka_description", "shapes": "built-in shapes"}
REPEATS = 3


def main(data, every="1"):
    loopback.enter_if_permitted()  # before an import starts a thread

    import numpy as np
    from ament_index_python import get_package_share_directory
    from fr3_problems import as_messages
    from launched import Launched
    from moveit_msgs.msg import MoveItErrorCodes
    from samples import no_obstacles

    from benchmarks.data import cases

    get_package_share_directory("franka_description")
    cells, waits = {}, {model: [] for model in MODELS}
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(None))  # the cells' logs
        for model in MODELS:
            os.environ.update(private_discovery() | {"ROS_DOMAIN_ID": str(90 + len(cells))})
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            cells[model] = stack.enter_context(Launched(folder, "fr3.launch.py", f"model:={model}"))
        for case in cases(Path(data), "fr3_pose")[:: int(every)]:
            scene, request = as_messages(case)
            for model, cell in cells.items():
                cell.apply(no_obstacles())
                assert cell.apply(scene)
                for _ in range(REPEATS):
                    start = time.perf_counter()
                    if cell.plan(request).error_code.val == MoveItErrorCodes.SUCCESS:
                        waits[model].append(time.perf_counter() - start)
    for model, name in MODELS.items():
        median, worst = 1e3 * np.percentile(waits[model], [50, 95])
        print(f"{name}: {len(waits[model])} plans, {median:.1f} ms (95th percentile {worst:.1f} ms)")


if __name__ == "__main__":
    main(*sys.argv[1:])
