#include "trajectories.hpp"

#include <algorithm>

namespace facto_moveit_plugin
{
namespace
{
using trajectory_msgs::msg::JointTrajectory;

[[noreturn]] void refuseTrajectory(const std::string& fault)
{
  throw PlanningError(ErrorCodes::INVALID_MOTION_PLAN, "the facto_planner node's trajectory " + fault);
}

// MoveIt converts a trajectory without checking the lengths of its arrays.
void checkShape(const JointTrajectory& message, const moveit::core::RobotModel& model)
{
  const std::size_t width = message.joint_names.size();
  if (width == 0 || message.points.empty())
    refuseTrajectory("is empty");
  for (const std::string& name : message.joint_names)
  {
    if (!model.hasJointModel(name))
      refuseTrajectory("moves joint '" + name + "', which MoveIt's robot lacks");
  }
  const auto fits = [width](const auto& values) { return values.empty() || values.size() == width; };
  for (const auto& point : message.points)
  {
    if (point.positions.size() != width || !fits(point.velocities) || !fits(point.accelerations))
      refuseTrajectory("has a point without one value for each joint");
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
}  // namespace

robot_trajectory::RobotTrajectoryPtr readTrajectory(const planning_scene::PlanningScene& scene,
                                                    const moveit_msgs::msg::MotionPlanRequest& first_leg,
                                                    const JointTrajectory& message)
{
  const auto& model = scene.getRobotModel();
  checkShape(message, *model);
  // A waypoint holds efforts or accelerations, and the curve that was certified is the one with accelerations.
  JointTrajectory motion = message;
  for (auto& point : motion.points)
    point.effort.clear();

  const auto* group = groupOf(message, *model, first_leg.group_name);
  auto trajectory = std::make_shared<robot_trajectory::RobotTrajectory>(model, group);
  // Every waypoint takes the other arm, the fingers and the attached objects from the start state.
  trajectory->setRobotTrajectoryMsg(*scene.getCurrentStateUpdated(first_leg.start_state), motion);

  // A host's own predicate is code, which cannot be sent to the node.
  for (std::size_t i = 0; i < trajectory->getWayPointCount(); ++i)
  {
    if (!scene.isStateFeasible(trajectory->getWayPoint(i)))
      refuseTrajectory("fails the scene's feasibility predicate at point " + std::to_string(i));
  }
  return trajectory;
}
}  // namespace facto_moveit_plugin
