#include "trajectories.hpp"

#include <algorithm>
#include <vector>

#include <rclcpp/duration.hpp>

namespace facto_moveit_plugin
{
namespace
{
using trajectory_msgs::msg::JointTrajectory;

[[noreturn]] void refuseTrajectory(const std::string& fault)
{
  throw PlanningError(ErrorCodes::INVALID_MOTION_PLAN, "the facto_planner node's trajectory " + fault);
}

void checkJoints(const JointTrajectory& message, const moveit::core::RobotModel& model)
{
  if (message.joint_names.empty() || message.points.empty())
    refuseTrajectory("is empty");
  for (const std::string& name : message.joint_names)
  {
    if (!model.hasJointModel(name))
      refuseTrajectory("moves joint '" + name + "', which MoveIt's robot lacks");
  }
}

/// MoveIt keeps only a trajectory's group's joints. Legs of several groups get the smallest group that has them all,
/// or else null, which is the whole robot.
const moveit::core::JointModelGroup* groupOf(const JointTrajectory& message, const moveit::core::RobotModel& model,
                                             const std::string& requested)
{
  const auto covers = [&message](const moveit::core::JointModelGroup* group) {
    return std::all_of(message.joint_names.begin(), message.joint_names.end(),
                       [group](const std::string& name) { return group->hasJointModel(name); });
  };
  if (model.hasJointModelGroup(requested) && covers(model.getJointModelGroup(requested)))
    return model.getJointModelGroup(requested);
  const moveit::core::JointModelGroup* smallest = nullptr;
  for (const auto* group : model.getJointModelGroups())
  {
    if (covers(group) && (!smallest || group->getVariableCount() < smallest->getVariableCount()))
      smallest = group;
  }
  return smallest;
}

/// As setRobotTrajectoryMsg, which looks up every joint's name three times at each point.
void addWaypoints(const JointTrajectory& message, const moveit::core::RobotState& start,
                  robot_trajectory::RobotTrajectory& trajectory)
{
  std::vector<int> variables;
  for (const std::string& name : message.joint_names)
    variables.push_back(static_cast<int>(start.getRobotModel()->getVariableIndex(name)));
  rclcpp::Duration before(0, 0);
  for (const auto& point : message.points)
  {
    const auto state = std::make_shared<moveit::core::RobotState>(start);
    for (std::size_t i = 0; i < variables.size(); ++i)
    {
      state->setVariablePosition(variables[i], point.positions[i]);
      state->setVariableVelocity(variables[i], point.velocities[i]);
      state->setVariableAcceleration(variables[i], point.accelerations[i]);
    }
    const rclcpp::Duration now(point.time_from_start);
    trajectory.addSuffixWayPoint(state, (now - before).seconds());
    before = now;
  }
}
}  // namespace

robot_trajectory::RobotTrajectoryPtr readTrajectory(const planning_scene::PlanningScene& scene,
                                                    const moveit_msgs::msg::MotionPlanRequest& first_leg,
                                                    const JointTrajectory& message)
{
  const auto& model = scene.getRobotModel();
  checkJoints(message, *model);
  const auto* group = groupOf(message, *model, first_leg.group_name);
  auto trajectory = std::make_shared<robot_trajectory::RobotTrajectory>(model, group);
  // Every waypoint takes the other arm, the fingers and the attached objects from the start state.
  addWaypoints(message, *scene.getCurrentStateUpdated(first_leg.start_state), *trajectory);

  // A host's own predicate is code, which cannot be sent to the node.
  for (std::size_t i = 0; i < trajectory->getWayPointCount(); ++i)
  {
    if (!scene.isStateFeasible(trajectory->getWayPoint(i)))
      refuseTrajectory("fails the scene's feasibility predicate at point " + std::to_string(i));
  }
  return trajectory;
}
}  // namespace facto_moveit_plugin
