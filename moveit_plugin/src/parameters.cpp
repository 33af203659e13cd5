#include "parameters.hpp"

#include <cmath>
#include <iomanip>
#include <locale>
#include <map>
#include <sstream>
#include <stdexcept>
#include <vector>

namespace facto_moveit_plugin
{
namespace
{
const std::vector<std::string> SHARED_WITH_NODE = { "robot_description", "robot_description_semantic",
                                                    "robot_description_planning", "moveit_simple_controller_manager",
                                                    "use_sim_time" };

const std::map<std::string, std::string> REPLACED_CAPABILITIES = {
#ifdef FACTO_CAPABILITIES
  { "facto_moveit_plugin/ApplyPlanningScene", "move_group/ApplyPlanningSceneService" },
  { "facto_moveit_plugin/Sequences", "pilz_industrial_motion_planner/MoveGroupSequenceAction "
                                     "pilz_industrial_motion_planner/MoveGroupSequenceService" },
#endif
};

std::string prefixOf(const std::string& pipeline)
{
  return pipeline.empty() ? "" : pipeline + '.';
}

bool startsWith(const std::string& text, const std::string& start)
{
  return text.rfind(start, 0) == 0;
}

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

std::invalid_argument badValue(const rclcpp::Parameter& parameter, const std::string& expected)
{
  return std::invalid_argument("parameter '" + parameter.get_name() + "' must be " + expected + ", not '" +
                               parameter.value_to_string() + "'");
}

std::string readName(rclcpp::Node& node, const std::string& name, const std::string& fallback)
{
  const rclcpp::Parameter parameter = readParameter(node, name, rclcpp::ParameterValue(fallback));
  if (parameter.get_type() != rclcpp::PARAMETER_STRING || parameter.as_string().empty())
    throw badValue(parameter, "a name");
  return parameter.as_string();
}

bool readFlag(rclcpp::Node& node, const std::string& name, bool fallback)
{
  const rclcpp::Parameter parameter = readParameter(node, name, rclcpp::ParameterValue(fallback));
  if (parameter.get_type() != rclcpp::PARAMETER_BOOL)
    throw badValue(parameter, "true or false");
  return parameter.as_bool();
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
    throw badValue(parameter, "a number of seconds, zero or more");
  return seconds;
}

std::string asYaml(const std::string& text)
{
  std::ostringstream yaml;
  for (const char letter : text)
  {
    if (letter == '"' || letter == '\\' || std::iscntrl(letter, std::locale::classic()))
      yaml << "\\x" << std::hex << std::setw(2) << std::setfill('0') << static_cast<int>(letter);
    else
      yaml << letter;
  }
  return '"' + yaml.str() + '"';
}

std::string asYaml(double number)
{
  if (std::isnan(number))
    return ".nan";
  if (std::isinf(number))
    return number > 0 ? ".inf" : "-.inf";
  std::ostringstream yaml;
  yaml.imbue(std::locale::classic());
  yaml << std::scientific << std::setprecision(16) << number;
  return yaml.str();
}

template <typename Item>
std::string asYaml(const std::vector<Item>& items)
{
  std::string yaml;
  for (const Item& item : items)
    yaml += (yaml.empty() ? "" : ", ") + asYaml(item);
  return '[' + yaml + ']';
}

std::string valueAsYaml(const rclcpp::ParameterValue& value)
{
  switch (value.get_type())
  {
    case rclcpp::PARAMETER_STRING:
      return asYaml(value.get<std::string>());
    case rclcpp::PARAMETER_DOUBLE:
      return asYaml(value.get<double>());
    case rclcpp::PARAMETER_STRING_ARRAY:
      return asYaml(value.get<std::vector<std::string>>());
    case rclcpp::PARAMETER_DOUBLE_ARRAY:
      return asYaml(value.get<std::vector<double>>());
    default:
      return rclcpp::to_string(value);
  }
}

/// What the host was started with, and the descriptions even if its own code set them.
std::map<std::string, rclcpp::ParameterValue> givenParameters(rclcpp::Node& host)
{
  auto given = host.get_node_parameters_interface()->get_parameter_overrides();
  for (const std::string& name : SHARED_WITH_NODE)
  {
    if (rclcpp::Parameter parameter; host.get_parameter(name, parameter))
      given[name] = parameter.get_parameter_value();
  }
  return given;
}
}  // namespace

std::string PipelineOptions::sibling(const std::string& name) const
{
  return action_name.substr(0, action_name.rfind('/') + 1) + name;
}

std::string PipelineOptions::hiddenTopic(const std::string& name) const
{
  return action_name + "/_plugin/" + name;
}

PipelineOptions readOptions(rclcpp::Node& host, const std::string& pipeline)
{
  const std::string prefix = prefixOf(pipeline);
  PipelineOptions options;
  options.action_name = readName(host, prefix + "action_name", options.action_name);
  options.discovery_timeout = readSeconds(host, prefix + "discovery_timeout", options.discovery_timeout);
  options.startup_timeout = readSeconds(host, prefix + "startup_timeout", options.startup_timeout);
  options.reply_margin = readSeconds(host, prefix + "reply_margin", options.reply_margin);
  // A node cannot be told to serve an action of any other name.
  const bool can_be_served = options.sibling("move_action") == options.action_name && !options.sibling("").empty();
  options.start_node = readFlag(host, prefix + "start_node", options.start_node) && can_be_served;
  return options;
}

std::string nodeParameters(rclcpp::Node& host, const std::string& pipeline, const PipelineOptions& options)
{
  const std::string own_prefix = prefixOf(pipeline) + "node.";
  std::map<std::string, rclcpp::ParameterValue> chosen;
  for (const auto& [name, value] : givenParameters(host))
  {
    if (value.get_type() == rclcpp::PARAMETER_NOT_SET)
      continue;
    if (startsWith(name, own_prefix))
      chosen[name.substr(own_prefix.size())] = value;
    for (const std::string& shared : SHARED_WITH_NODE)
    {
      if (name == shared || startsWith(name, shared + '.'))
        chosen.emplace(name, value);
    }
  }
  const std::string service_namespace = options.action_name.substr(0, options.action_name.rfind('/'));
  chosen["service_namespace"] = rclcpp::ParameterValue(service_namespace);

  std::string file = "/**:\n  ros__parameters:\n";
  for (const auto& [name, value] : chosen)
    file += "    " + asYaml(name) + ": " + valueAsYaml(value) + '\n';
  return file;
}

void disableReplacedCapabilities(rclcpp::Node& host, const std::string& pipeline)
{
  std::string wanted;
  if (!host.get_parameter(prefixOf(pipeline) + "capabilities", wanted))
    return;
  if (!host.has_parameter("disable_capabilities"))
    host.declare_parameter<std::string>("disable_capabilities", "");
  std::string disabled = host.get_parameter("disable_capabilities").as_string();
  for (const auto& [ours, replaced] : REPLACED_CAPABILITIES)
  {
    if (wanted.find(ours) != std::string::npos && disabled.find(ours) == std::string::npos)
      disabled += ' ' + replaced;
  }
  host.set_parameter(rclcpp::Parameter("disable_capabilities", disabled));
}
}  // namespace facto_moveit_plugin
