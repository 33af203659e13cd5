"""The files that install beside the Python package. The metadata is in setup.cfg."""

from pathlib import Path

from setuptools import setup

SHARE = Path("share/facto_planner")
shared = [
    (str(SHARE / file.parent), [str(file)])
    for folder in ("config", "launch", "urdf")
    for file in sorted(Path(folder).rglob("*"))
    if file.is_file() and "__pycache__" not in file.parts
]

setup(
    python_requires=">=3.10",  # colcon cannot read this from setup.cfg
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/facto_planner"]),
        # `ros2 run` looks here. Sending all scripts here, as is usual, would take `facto` off the PATH.
        ("lib/facto_planner", ["resource/planner_node", "resource/feed_forward_node"]),
        (str(SHARE), ["package.xml"]),
        *shared,
    ],
)
