#include <cmath>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <pluginlib/class_list_macros.hpp>

#include "facto_context.hpp"

namespace facto_moveit_plugin
{
namespace
{
// move_group declares the parameters it was given by itself; other hosts may not.
rclcpp::Parameter readParameter(rclcpp::Node& node, const std::string& name, const rclcpp::ParameterValue& fallback)
{
  if (!node.has_parameter(name))
  {
    rcl_interfaces::msg::ParameterDescriptor descriptor;
    descriptor.dynamic_typing = true;
    descriptor.read_only = true;
    node.declare_parameter(name, fallback, descriptor);
  }
  return node.get_parameter(name);
}

std::string readName(rclcpp::Node& node, const std::string& name, const std::string& fallback)
{
  const rclcpp::Parameter parameter = readParameter(node, name, rclcpp::ParameterValue(fallback));
  if (parameter.get_type() != rclcpp::PARAMETER_STRING || parameter.as_string().empty())
    throw std::invalid_argument("parameter '" + name + "' must be a name, not '" + parameter.value_to_string() + "'");
  return parameter.as_string();
}

double readSeconds(rclcpp::Node& node, const std::string& name, double fallback)
{
  const rclcpp::Parameter parameter = readParameter(node, name, rclcpp::ParameterValue(fallback));
  double seconds = NAN;
  if (parameter.get_type() == rclcpp::PARAMETER_DOUBLE)
    seconds = parameter.as_double();
  else if (parameter.get_type() == rclcpp::PARAMETER_INTEGER)
    seconds = static_cast<double>(parameter.as_int());
  if (!std::isfinite(seconds) || seconds < 0.0)
    throw std::invalid_argument("parameter '" + name + "' must be a number of seconds, zero or more, not '" +
                                parameter.value_to_string() + "'");
  return seconds;
}

ClientOptions readOptions(rclcpp::Node& node, const std::string& parameter_namespace)
{
  const std::string prefix = parameter_namespace.empty() ? "" : parameter_namespace + '.';
  ClientOptions options;
  options.action_name = readName(node, prefix + "action_name", options.action_name);
  options.discovery_timeout = readSeconds(node, prefix + "discovery_timeout", options.discovery_timeout);
  options.reply_margin = readSeconds(node, prefix + "reply_margin", options.reply_margin);
  return options;
}
}  // namespace

/// The planner that MoveIt loads. It does not need the planner node until a request arrives.
class FactoPlanner : public planning_interface::PlannerManager
{
public:
  bool initialize(const moveit::core::RobotModelConstPtr& /*model*/, const rclcpp::Node::SharedPtr& node,
                  const std::string& parameter_namespace) override
  {
    logger_ = node->get_logger().get_child("facto");
    try
    {
      client_ = std::make_shared<NodeClient>(node, readOptions(*node, parameter_namespace));
      return true;
    }
    catch (const std::exception& error)
    {
      RCLCPP_ERROR(logger_, "The facto pipeline is misconfigured: %s", error.what());
      return false;
    }
  }

  std::string getDescription() const override
  {
    return "FACTO";
  }

  void getPlanningAlgorithms(std::vector<std::string>& ids) const override
  {
    ids.assign(PLANNER_IDS.begin(), PLANNER_IDS.end());
  }

  bool canServiceRequest(const planning_interface::MotionPlanRequest& request) const override
  {
    return isKnownPlannerId(plannerIdOf(request));
  }

  // Faults are left to solve(), because the pipeline discards the reason for a null context.
  planning_interface::PlanningContextPtr getPlanningContext(const planning_scene::PlanningSceneConstPtr& scene,
                                                            const planning_interface::MotionPlanRequest& request,
                                                            ErrorCodes& error_code) const override
  {
    error_code.val = ErrorCodes::SUCCESS;
    return std::make_shared<FactoContext>(scene, request, client_, logger_);
  }

  // Pure virtual on Humble.
  void setPlannerConfigurations(const planning_interface::PlannerConfigurationMap& configurations) override
  {
    config_settings_ = configurations;
  }

private:
  rclcpp::Logger logger_ = rclcpp::get_logger("facto");
  std::shared_ptr<const NodeClient> client_;
};
}  // namespace facto_moveit_plugin

PLUGINLIB_EXPORT_CLASS(facto_moveit_plugin::FactoPlanner, planning_interface::PlannerManager)
