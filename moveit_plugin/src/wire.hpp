// The bytes that pass between the plugin and the node. The format is in facto_planner/ros/plugin_wire.py.
#pragma once

#include <cstdint>

#include <moveit_msgs/msg/motion_plan_request.hpp>
#include <moveit_msgs/msg/motion_sequence_request.hpp>
#include <moveit_msgs/msg/planning_scene.hpp>
#include <std_msgs/msg/u_int8_multi_array.hpp>
#include <trajectory_msgs/msg/joint_trajectory.hpp>

#include "planning_error.hpp"

namespace facto_moveit_plugin
{
using Packet = std_msgs::msg::UInt8MultiArray;
/// Ties replies and a cancellation to their question.
using Token = std::uint64_t;

/// The code of a reply that only says that the node has the question.
inline constexpr std::int32_t STILL_PLANNING = 0;

struct Reply
{
  ErrorCodes error;
  double planning_time = 0.0;  ///< Seconds.
  trajectory_msgs::msg::JointTrajectory trajectory;
};

/// Each question has a new token.
Packet question(const moveit_msgs::msg::MotionPlanRequest& request, const moveit_msgs::msg::PlanningScene& scene);
Packet question(const moveit_msgs::msg::MotionSequenceRequest& sequence, const moveit_msgs::msg::PlanningScene& scene);
Packet question(const moveit_msgs::msg::PlanningScene& scene);
Packet cancellation(Token token);

/// These throw PlanningError for a packet that is cut short.
Token tokenOf(const Packet& packet);
Reply readReply(const Packet& packet);
}  // namespace facto_moveit_plugin
