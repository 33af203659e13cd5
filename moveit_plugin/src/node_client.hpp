#pragma once

#include <atomic>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "node_keeper.hpp"
#include "wire.hpp"

namespace facto_moveit_plugin
{
/// Puts questions to the planner node, and waits for the answers. Calls may overlap.
class NodeClient
{
public:
  NodeClient(const rclcpp::Node::SharedPtr& host, PipelineOptions options, const NodeKeeper& keeper,
             const rclcpp::CallbackGroup::SharedPtr& callback_group);

  /// Return the node's answer, whether it is a plan or a failure. `allowed_time` is what planning may take, in s.
  ///
  /// Throws PlanningError, after cancelling the question, if the node is absent, lost or late, or `terminated` is set.
  Reply call(const Packet& question, double allowed_time, const std::atomic<bool>& terminated);

  /// Whether a call would not have to wait for a node.
  bool isReady() const;

private:
  class OpenQuestion;

  PlanningError lateness(bool is_acknowledged, double time_limit) const;
  bool isConnected() const;
  void onReply(const Packet& packet);
  void awaitNode(const std::atomic<bool>& terminated) const;
  void throwIfStopped(const std::atomic<bool>& terminated) const;

  const std::string node_;  ///< How messages name it.
  const PipelineOptions options_;
  const NodeKeeper& keeper_;
  const rclcpp::Context::SharedPtr context_;

  std::mutex mutex_;
  std::condition_variable replied_;
  std::map<Token, std::optional<Reply>> latest_replies_;  ///< To each open question.

  const rclcpp::Publisher<Packet>::SharedPtr questions_;
  rclcpp::Subscription<Packet>::SharedPtr replies_;
};
}  // namespace facto_moveit_plugin
