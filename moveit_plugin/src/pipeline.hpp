#pragma once

#include <atomic>
#include <memory>
#include <shared_mutex>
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

  /// Let the node prepare a scene that no request has asked about yet. It may do nothing, and throws nothing: a request
  /// sends whatever the node lacks. The pointer, and so any lock that it owns, is released before the node is waited for.
  void sendAhead(planning_scene::PlanningSceneConstPtr scene, const std::atomic<bool>& terminated);

  /// Keep the weights in a scene that reaches MoveIt by no topic.
  void noteMasses(const moveit_msgs::msg::PlanningScene& scene);
  /// From now on, tell the node the weights, for its mirror of this host's scene.
  void shareMasses(rclcpp::Node& host);

private:
  template <typename Request>
  Outcome askNode(const planning_scene::PlanningScene& scene, const Request& request,
                  const std::atomic<bool>& terminated);
  void spin();

  const rclcpp::Logger logger_;
  const PipelineOptions options_;
  const rclcpp::Context::SharedPtr context_;
  const rclcpp::CallbackGroup::SharedPtr callback_group_;
  NodeKeeper keeper_;
  NodeClient client_;
  HeldMasses masses_;
  SceneSender scenes_;
  std::shared_timed_mutex turn_;  ///< Shared by requests, and owned by sendAhead, so that the node reads no change twice.
  std::vector<rclcpp::SubscriptionBase::SharedPtr> mass_subscriptions_;
  rclcpp::executors::SingleThreadedExecutor executor_;
  std::atomic<bool> closing_{ false };
  std::thread spinner_;
};
}  // namespace facto_moveit_plugin
