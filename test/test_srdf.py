import pytest
from message_samples import URDF

from facto_planner import InputError, Robot, Status

GOOD = '<group name="arm"><chain base_link="base" tip_link="hand"/></group>'
BROKEN = """<group name="tool"><link name="drill"/></group><group name="lift"><joint name="mast"/></group>
  <group name="whole"><group name="arm"/><group name="tool"/></group>"""


@pytest.mark.parametrize(("group", "words"), [("tool", "link 'drill'"), ("lift", "joint 'mast'"), ("whole", "'drill'")])
def test_a_broken_group_is_refused_only_when_used(group, words):
    robot = Robot(URDF, f'<robot name="arm">{BROKEN}{GOOD}</robot>')
    assert robot.group_joints() == ("pan", "wrist") and list(robot.groups) == ["arm"]
    with pytest.raises(InputError, match=f"group '{group}'.*{words}") as error:
        robot.group_joints(group)
    assert error.value.status is Status.INVALID_GROUP_NAME


def test_with_only_broken_groups_the_default_says_why():
    robot = Robot(URDF, f'<robot name="arm">{BROKEN}</robot>')
    with pytest.raises(InputError, match="link 'drill'"):
        robot.group_joints()


def test_the_z1_loads(example_robots):
    folder = example_robots / "z1_description"
    robot = Robot.load(folder / "urdf/z1.urdf", folder / "srdf/z1.srdf")
    assert len(robot.group_joints()) == 6 and "lists base, which the URDF lacks" in robot.group_warnings()[0]
