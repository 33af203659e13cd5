#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include <std_msgs/msg/string.hpp>

#include "clock.hpp"
#include "node_process.hpp"
#include "parameters.hpp"

namespace facto_moveit_plugin
{
/// What is known of the planner node.
struct NodeStatus
{
  bool warming_up = false;  ///< A node is on its way, and is not ready yet.
  bool expected = false;    ///< A node is alive, or one is about to be started.
  int deaths = 0;           ///< Of the nodes that the plugin started.
  std::string failure;      ///< Why the plugin has given up starting one, or empty.
};

/// Sees to it that one planner node runs. It hears of nodes by their heartbeats: "warming" or "ready", then the name
/// that a plugin gave the node, if one started it.
///
/// A node that the user started has parameters that the plugin does not know. So once such a node has been heard,
/// the plugin ends its own and never starts another. Of two plugins' nodes, the one with the lower name stays.
class NodeKeeper
{
public:
  NodeKeeper(rclcpp::Node& host, const std::string& pipeline, const PipelineOptions& options,
             const rclcpp::CallbackGroup::SharedPtr& callback_group);

  NodeStatus status() const;

private:
  void onHeartbeat(const std::string& heartbeat);
  void tend();
  void startChild();
  void buryChild(int exit_status);
  void giveUp(const std::string& reason);

  const rclcpp::Logger logger_;
  const std::string parameter_file_text_;
  const std::vector<std::string> remappings_;
  const std::string name_stem_;

  mutable std::mutex mutex_;
  bool may_start_;
  Clock::time_point next_start_;
  std::unique_ptr<NodeProcess> child_;
  std::string child_name_;
  bool child_is_ready_ = false;
  bool child_is_spare_ = false;
  int deaths_ = 0;
  int failed_starts_ = 0;  ///< In a row.
  std::string failure_;
  Clock::time_point other_heard_;  ///< When a node that is not the child was last heard.
  bool other_is_ready_ = false;

  rclcpp::Subscription<std_msgs::msg::String>::SharedPtr heartbeats_;
  rclcpp::TimerBase::SharedPtr timer_;
};
}  // namespace facto_moveit_plugin
