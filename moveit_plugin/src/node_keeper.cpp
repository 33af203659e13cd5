#include "node_keeper.hpp"

#include <algorithm>
#include <random>
#include <sstream>

namespace facto_moveit_plugin
{
namespace
{
constexpr std::chrono::milliseconds TEND_PERIOD{ 100 };
constexpr std::chrono::seconds RESTART_PAUSE{ 1 };    // also lets a host that shares the node's Ctrl-C shut down
constexpr std::chrono::seconds LONGEST_SILENCE{ 5 };  // of a live node, whose heart beats twice a second
constexpr int MOST_FAILED_STARTS = 3;
constexpr int BAD_CONFIGURATION = 2;  // the node's exit status for a parameter or a robot that it refuses

/// The node lives in the host's namespace, and listens where the host does.
std::vector<std::string> remappingsOf(rclcpp::Node& host)
{
  std::vector<std::string> remappings = { std::string("__ns:=") + host.get_namespace() };
  for (const std::string topic :
       { "joint_states", "robot_description", "robot_description_semantic", "/tf", "/tf_static" })
    remappings.push_back(topic + ":=" + host.get_node_topics_interface()->resolve_topic_name(topic));
  return remappings;
}

Clock::duration asDuration(double seconds)
{
  constexpr double LONGEST = 1e6;
  return std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(std::min(seconds, LONGEST)));
}
}  // namespace

NodeKeeper::NodeKeeper(rclcpp::Node& host, const std::string& pipeline, const PipelineOptions& options,
                       const rclcpp::CallbackGroup::SharedPtr& callback_group)
  : logger_(host.get_logger().get_child("facto"))
  , parameter_file_text_(nodeParameters(host, pipeline, options))
  , remappings_(remappingsOf(host))
  , name_stem_(std::to_string(std::random_device()()) + '-')
  , may_start_(options.start_node)
  , next_start_(Clock::now() + asDuration(options.discovery_timeout))
  , other_heard_(Clock::now() - LONGEST_SILENCE)
{
  rclcpp::SubscriptionOptions in_group;
  in_group.callback_group = callback_group;
  heartbeats_ = host.create_subscription<std_msgs::msg::String>(
      options.sibling("heartbeat"), rclcpp::QoS(10),
      [this](const std_msgs::msg::String& heartbeat) { onHeartbeat(heartbeat.data); }, in_group);
  timer_ = host.create_wall_timer(TEND_PERIOD, [this] { tend(); }, callback_group);
}

NodeStatus NodeKeeper::status() const
{
  const std::scoped_lock lock(mutex_);
  const bool other_is_alive = Clock::now() - other_heard_ < LONGEST_SILENCE;
  NodeStatus status;
  // After a child's death, DDS goes on listing its topics for a while. Only the next heartbeat can be trusted.
  const bool awaits_child = child_ ? !child_is_ready_ : may_start_ && deaths_ > 0;
  status.warming_up = other_is_alive ? !other_is_ready_ : awaits_child;
  status.expected = other_is_alive || may_start_;
  status.deaths = deaths_;
  status.failure = other_is_alive ? "" : failure_;
  return status;
}

void NodeKeeper::onHeartbeat(const std::string& heartbeat)
{
  std::string phase;
  std::string name;
  std::istringstream(heartbeat) >> phase >> name;
  const std::scoped_lock lock(mutex_);
  if (name.rfind(name_stem_, 0) == 0)
  {
    child_is_ready_ |= child_ && name == child_name_ && phase == "ready";
    return;
  }
  other_heard_ = Clock::now();
  other_is_ready_ = phase == "ready";
  next_start_ = other_heard_ + LONGEST_SILENCE;
  may_start_ &= !name.empty();
  child_is_spare_ |= child_ && name < child_name_;
}

void NodeKeeper::tend()
{
  std::unique_ptr<NodeProcess> spare;  // ends once the lock is released, because that takes time
  const std::scoped_lock lock(mutex_);
  if (!child_)
  {
    if (may_start_ && Clock::now() >= next_start_)
      startChild();
  }
  else if (child_is_spare_)
  {
    RCLCPP_INFO(logger_, "Another facto_planner node is running, so the plugin ends its own.");
    spare = std::move(child_);
  }
  else if (const auto exit_status = child_->exitStatus())
  {
    buryChild(*exit_status);
  }
}

void NodeKeeper::startChild()
{
  child_name_ = name_stem_ + std::to_string(deaths_);
  child_is_ready_ = false;
  child_is_spare_ = false;
  try
  {
    child_ = std::make_unique<NodeProcess>(child_name_, parameter_file_text_, remappings_);
    RCLCPP_INFO(logger_, "Started a facto_planner node with pid %d.", child_->pid());
  }
  catch (const std::exception& error)
  {
    giveUp(error.what());
  }
}

void NodeKeeper::buryChild(int exit_status)
{
  const std::string how = exit_status < 0 ? "it was ended by signal " + std::to_string(-exit_status) :
                                            "it ended with status " + std::to_string(exit_status);
  child_.reset();
  ++deaths_;
  failed_starts_ = child_is_ready_ ? 0 : failed_starts_ + 1;
  next_start_ = Clock::now() + RESTART_PAUSE;
  if (exit_status == BAD_CONFIGURATION || failed_starts_ >= MOST_FAILED_STARTS)
    giveUp(how + ", and the log has its reason");
  else
    RCLCPP_WARN(logger_, "The facto_planner node will be started again: %s.", how.c_str());
}

void NodeKeeper::giveUp(const std::string& reason)
{
  may_start_ = false;
  failure_ = reason;
  RCLCPP_ERROR(logger_, "The facto_planner node could not be started: %s.", reason.c_str());
}
}  // namespace facto_moveit_plugin
