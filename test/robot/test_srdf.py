import pytest

from facto_planner import InputError, Robot, Status

from support.message_samples import URDF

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


def with_srdf(text):
    return Robot(URDF, f'<robot name="arm">{text}</robot>')


def test_stale_collision_entries_are_skipped_and_named():
    robot = with_srdf("""<disable_collisions link1="upper" link2="table"/><disable_default_collisions link="fence"/>
        <disable_collisions link1=" upper " link2="hand"/><disable_default_collisions link="base"/>""")
    assert robot.semantics.allowed_pairs == {frozenset(("upper", "hand")): True}
    assert robot.semantics.allowed_by_default == {"base": True}
    assert "entries for table, fence are skipped" in robot.warnings[-1]


@pytest.mark.parametrize("order", [1, -1])
def test_disable_wins_over_enable(order):
    tags = ['<enable_collisions link1="hand" link2="upper"/>', '<disable_collisions link1="upper" link2="hand"/>']
    assert list(with_srdf("".join(tags[::order])).semantics.allowed_pairs.values()) == [True]


def test_with_no_srdf_only_rigid_neighbours_and_the_nearest_shape_above_may_touch():
    shape = '<collision><geometry><sphere radius="0.1"/></geometry></collision>'
    tree = [
        ("world", "pedestal", "fixed"),
        ("world", "pillar", "fixed"),
        ("pedestal", "pivot", "continuous"),
        ("pivot", "upper", "continuous"),
        ("upper", "camera", "fixed"),
        ("upper", "fore", "continuous"),
        ("world", "door", "continuous"),
    ]
    text = '<link name="world"/>'
    for parent, child, kind in tree:
        text += f'<link name="{child}">{"" if child == "pivot" else shape}</link>'
        text += f'<joint name="{child}" type="{kind}"><parent link="{parent}"/><child link="{child}"/></joint>'
    robot = Robot(f"<robot>{text}</robot>")
    pairs = {" ".join(sorted(pair)) for pair in robot.semantics.allowed_pairs}
    assert pairs == {"pedestal pillar", "pedestal upper", "camera upper", "fore upper"} and not robot.warnings


@pytest.mark.parametrize(
    ("member", "words"),
    [
        ('<joint name="wheels"/>', "planar virtual joint wheels"),
        ('<link name="base"/>', "planar virtual joint wheels"),
        ('<joint name="grip"/>', "grip, which is passive"),
        ('<link name="drill"/><joint name="mast"/>', "drill, mast, which the URDF lacks"),
    ],
)
def test_a_group_names_what_it_lists_but_will_not_move(member, words):
    robot = with_srdf(f"""<virtual_joint name="wheels" type="Planar" parent_frame="odom" child_link="base"/>{GOOD}
        <group name="whole"><group name="arm"/>{member}</group><passive_joint name="grip"/>""")
    (warning,) = robot.group_warnings("whole")
    assert words in warning and robot.group_joints("whole") == ("pan", "wrist") and not robot.group_warnings("arm")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<virtual_joint name="v" type="floating" parent_frame="map" child_link="hand"/>', "joint v has no effect"),
        ('<virtual_joint name="v" type="flying" parent_frame="map" child_link="base"/>', "taken as fixed"),
        ('<group name="arm"><joint name="grip"/></group>', "group arm more than once"),
        ('<group_state name="up" group="leg"/>', "up names a group that it lacks"),
        ('<group_state name="up" group="arm"><joint name="knee" value="1"/></group_state>', "leave out knee"),
        ('<passive_joint name="knee"/>', "passive joints knee"),
        ('<disable_colisions link1="upper" link2="hand"/>', "<disable_colisions>"),
        ('<link_sphere_approximation link="hand"/>', "<link_sphere_approximation>"),
    ],
)
def test_what_has_no_effect_is_named(text, words):
    robot = with_srdf(GOOD + text)
    assert words in robot.warnings[-1] and len(robot.warnings) == len(with_srdf(GOOD).warnings) + 1
    assert robot.planning_frame == "base" and robot.group_joints() == ("pan", "wrist")
