// The pipeline's parameters, and those that a node started by the plugin is given.
#pragma once

#include <string>

#include <rclcpp/rclcpp.hpp>

namespace facto_moveit_plugin
{
struct PipelineOptions
{
  std::string action_name = "facto/move_action";
  double discovery_timeout = 2.0;  ///< Seconds that a request waits for an absent node.
  double startup_timeout = 300.0;  ///< Seconds that a request waits for a node that is warming up.
  double reply_margin = 1.0;       ///< Seconds that the reply may take beyond the allowed planning time.
  bool start_node = true;

  /// The name of another of the node's actions or topics, which lie beside `action_name`.
  std::string sibling(const std::string& name) const;
  /// The name of a topic that is only for the plugin and the node.
  std::string hiddenTopic(const std::string& name) const;
};

/// Throws std::invalid_argument, naming the parameter.
PipelineOptions readOptions(rclcpp::Node& host, const std::string& pipeline);

/// The text of a parameter file for the node: the host's robot and controllers, and all under `PIPELINE.node`.
std::string nodeParameters(rclcpp::Node& host, const std::string& pipeline, const PipelineOptions& options);

/// Keep move_group from also loading the capabilities whose names ours take over. It loads pipelines first.
void disableReplacedCapabilities(rclcpp::Node& host, const std::string& pipeline);
}  // namespace facto_moveit_plugin
