#pragma once

#include <atomic>
#include <memory>
#include <string>

#include <moveit_msgs/action/move_group.hpp>
#include <moveit_msgs/action/move_group_sequence.hpp>
#include <rclcpp_action/rclcpp_action.hpp>

#include "node_keeper.hpp"

namespace facto_moveit_plugin
{
using MoveGroup = moveit_msgs::action::MoveGroup;
using MoveGroupSequence = moveit_msgs::action::MoveGroupSequence;

/// A blocking client of one of the planner node's actions. Calls may overlap.
template <typename Action>
class NodeClient
{
public:
  NodeClient(const rclcpp::Node::SharedPtr& host, const std::string& action_name, PipelineOptions options,
             const NodeKeeper& keeper, const rclcpp::CallbackGroup::SharedPtr& callback_group);

  /// Return the node's answer, whether it is a plan or a failure. `allowed_time` is what planning may take, in s.
  ///
  /// Throws PlanningError, after cancelling the goal, if the node is absent, lost or late, or `terminated` is set.
  std::shared_ptr<typename Action::Result> call(const typename Action::Goal& goal, double allowed_time,
                                                const std::atomic<bool>& terminated) const;

private:
  void awaitNode(const std::atomic<bool>& terminated) const;
  void throwIfStopped(const std::atomic<bool>& terminated) const;

  const std::string node_;  ///< How messages name it.
  const PipelineOptions options_;
  const NodeKeeper& keeper_;
  const rclcpp::Context::SharedPtr context_;
  const std::shared_ptr<rclcpp_action::Client<Action>> client_;
};
}  // namespace facto_moveit_plugin
