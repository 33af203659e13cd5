#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include <moveit_msgs/msg/display_trajectory.hpp>
#include <moveit_msgs/msg/motion_sequence_request.hpp>
#include <moveit_msgs/msg/motion_sequence_response.hpp>

#include "move_group_compat.hpp"

namespace facto_moveit_plugin
{
struct SequencePlan
{
  moveit_msgs::msg::MotionSequenceResponse response;
  std::vector<robot_trajectory::RobotTrajectoryPtr> trajectories;  ///< Those of the response.
};

/// Plans a sequence in the pipeline that it names: as one motion in a facto pipeline, and by Pilz's blending in others.
class SequencePlanner
{
public:
  explicit SequencePlanner(move_group::MoveGroupContextPtr context);

  /// In move_group's scene with this diff. It throws nothing: a failure is in the response.
  SequencePlan plan(const moveit_msgs::msg::MotionSequenceRequest& sequence,
                    const moveit_msgs::msg::PlanningScene& scene_diff, const std::atomic<bool>& terminated);

private:
  SequencePlan planOrThrow(const moveit_msgs::msg::MotionSequenceRequest& sequence,
                           const moveit_msgs::msg::PlanningScene& scene_diff, const std::atomic<bool>& terminated);
  std::string pipelineName(const std::string& pipeline_id) const;
  planning_scene::PlanningScenePtr currentScene(const moveit_msgs::msg::PlanningScene& diff) const;
  std::vector<robot_trajectory::RobotTrajectoryPtr> blendByPilz(const planning_scene::PlanningSceneConstPtr& scene,
                                                                const std::string& pipeline_name,
                                                                const moveit_msgs::msg::MotionSequenceRequest& sequence);
  void display(const moveit_msgs::msg::MotionSequenceResponse& response) const;

  const move_group::MoveGroupContextPtr context_;
  const rclcpp::Node::SharedPtr host_;
  const rclcpp::Publisher<moveit_msgs::msg::DisplayTrajectory>::SharedPtr preview_;
  std::mutex pilz_mutex_;
  /// Made at its first use, because it needs Cartesian limits that only Pilz's users configure.
  std::unique_ptr<pilz_industrial_motion_planner::CommandListManager> pilz_;
};
}  // namespace facto_moveit_plugin
