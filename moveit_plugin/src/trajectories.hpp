#pragma once

#include "moveit_compat.hpp"

namespace facto_moveit_plugin
{
/// The node's answer to a request, or to a sequence that begins with it, as MoveIt's type. Throws PlanningError.
robot_trajectory::RobotTrajectoryPtr readTrajectory(const planning_scene::PlanningScene& scene,
                                                    const moveit_msgs::msg::MotionPlanRequest& first_leg,
                                                    const trajectory_msgs::msg::JointTrajectory& message);
}  // namespace facto_moveit_plugin
