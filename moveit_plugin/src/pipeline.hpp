#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "node_client.hpp"
#include "scene_sender.hpp"

namespace facto_moveit_plugin
{
/// One facto pipeline's way to its planner node, shared by the planner and by move_group's capabilities.
///
/// It spins its own callback group on its own thread, because move_group plans inside its default group, where a
/// reply would never be delivered.
class Pipeline
{
public:
  /// Make the pipeline whose parameters are under `name`. `find` and `all` know it for as long as it lives.
  static std::shared_ptr<Pipeline> open(const rclcpp::Node::SharedPtr& host, const std::string& name);
  /// Null for another planner's pipeline.
  static std::shared_ptr<Pipeline> find(const std::string& name);
  static std::vector<std::shared_ptr<Pipeline>> all();

  Pipeline(const rclcpp::Node::SharedPtr& host, const std::string& name);
  ~Pipeline();

  /// These throw nothing: every failure is an Outcome, and is logged. Calls may overlap.
  Outcome plan(const planning_scene::PlanningScene& scene, const moveit_msgs::msg::MotionPlanRequest& request,
               const std::atomic<bool>& terminated);
  Outcome plan(const planning_scene::PlanningScene& scene, const moveit_msgs::msg::MotionSequenceRequest& sequence,
               const std::atomic<bool>& terminated);

  HeldMasses masses;

private:
  template <typename Action, typename Request>
  Outcome askNode(const NodeClient<Action>& client, const planning_scene::PlanningScene& scene, const Request& request,
                  const std::atomic<bool>& terminated);
  void spin();

  const rclcpp::Logger logger_;
  const PipelineOptions options_;
  const rclcpp::Context::SharedPtr context_;
  const rclcpp::CallbackGroup::SharedPtr callback_group_;
  NodeKeeper keeper_;
  const NodeClient<MoveGroup> motions_;
  const NodeClient<MoveGroupSequence> sequences_;
  SceneSender scenes_;
  std::vector<rclcpp::SubscriptionBase::SharedPtr> mass_subscriptions_;
  rclcpp::executors::SingleThreadedExecutor executor_;
  std::atomic<bool> closing_{ false };
  std::thread spinner_;
};
}  // namespace facto_moveit_plugin
