#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <thread>

#include <moveit_msgs/action/move_group.hpp>
#include <rclcpp/rclcpp.hpp>
#include <rclcpp_action/rclcpp_action.hpp>

namespace facto_moveit_plugin
{
using MoveGroup = moveit_msgs::action::MoveGroup;

struct ClientOptions
{
  std::string action_name = "facto/move_action";
  double discovery_timeout = 2.0;  ///< Seconds that a request waits for an absent node.
  double reply_margin = 1.0;       ///< Seconds that the reply may take beyond the allowed planning time.
};

/// A blocking client of the planner node's MoveGroup action. Calls may overlap.
///
/// It spins its own callback group on its own thread, because move_group plans inside its default group, where a
/// reply would never be delivered.
class NodeClient
{
public:
  NodeClient(const rclcpp::Node::SharedPtr& host, ClientOptions options);
  ~NodeClient();

  /// Return the node's answer, whether it is a plan or a failure.
  ///
  /// Throws PlanningError, after cancelling the goal, if the node is absent, lost or late, or `terminated` is set.
  MoveGroup::Result::SharedPtr call(const MoveGroup::Goal& goal, const std::atomic<bool>& terminated) const;

private:
  void awaitNode(const std::atomic<bool>& terminated) const;
  void throwIfStopped(const std::atomic<bool>& terminated) const;
  std::string describeNode() const;

  const ClientOptions options_;
  const rclcpp::Context::SharedPtr context_;
  const rclcpp::CallbackGroup::SharedPtr callback_group_;
  const rclcpp_action::Client<MoveGroup>::SharedPtr client_;
  rclcpp::executors::SingleThreadedExecutor executor_;
  std::atomic<bool> closing_{ false };
  std::thread spinner_;
};
}  // namespace facto_moveit_plugin
