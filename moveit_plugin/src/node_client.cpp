#include "node_client.hpp"

#include <thread>
#include <utility>

#include "planning_error.hpp"
#include "sent_goals.hpp"

namespace facto_moveit_plugin
{
namespace
{
// A live node can look absent for a moment while discovery adds or drops another one of the same name.
constexpr std::chrono::milliseconds LONGEST_ABSENCE{ 500 };
// A node that has just started drops its acknowledgement if it has not yet discovered the reader of it.
constexpr std::chrono::milliseconds FIRST_RESEND{ 1000 };
}  // namespace

template <typename Action>
NodeClient<Action>::NodeClient(const rclcpp::Node::SharedPtr& host, const std::string& action_name,
                               PipelineOptions options, const NodeKeeper& keeper,
                               const rclcpp::CallbackGroup::SharedPtr& callback_group)
  : node_("the facto_planner node (action '" + action_name + "')")
  , options_(std::move(options))
  , keeper_(keeper)
  , context_(host->get_node_base_interface()->get_context())
  , client_(rclcpp_action::create_client<Action>(host, action_name, callback_group))
{
}

template <typename Action>
std::shared_ptr<typename Action::Result> NodeClient<Action>::call(const typename Action::Goal& goal,
                                                                  double allowed_time,
                                                                  const std::atomic<bool>& terminated) const
{
  awaitNode(terminated);

  const auto sent = Clock::now();
  const double time_limit = allowed_time + options_.reply_margin;
  const int deaths = keeper_.status().deaths;
  auto last_seen = sent;
  const auto check_progress = [&](std::int32_t code, const char* omission, const char* hint) {
    throwIfStopped(terminated);
    if (client_->action_server_is_ready())
      last_seen = Clock::now();
    if (Clock::now() - last_seen > LONGEST_ABSENCE || keeper_.status().deaths != deaths)
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, node_ + " went away during the request");
    if (secondsSince(sent) > time_limit)
      throw PlanningError(code, node_ + omission + " within " + formatSeconds(time_limit) + hint);
  };

  // The goal only asks for a plan, so a second copy does no harm.
  SentGoals<Action> goals(client_);
  goals.send(goal);
  for (auto resend = FIRST_RESEND; !goals.awaitAcknowledgement(POLL_PERIOD);)
  {
    check_progress(ErrorCodes::COMMUNICATION_FAILURE, " did not acknowledge the request", "");
    if (const auto waited = Clock::now() - sent; waited > resend)
    {
      goals.send(goal);
      resend = 2 * std::chrono::ceil<std::chrono::milliseconds>(waited);
    }
  }
  if (!goals.handle())
    throw PlanningError(ErrorCodes::PLANNING_FAILED, node_ + " rejected the request; see its log");

  const auto reply = client_->async_get_result(goals.handle());
  while (reply.wait_for(POLL_PERIOD) != std::future_status::ready)
    check_progress(ErrorCodes::TIMED_OUT, " did not answer", "; it is overloaded or has died");
  goals.release();
  return reply.get().result;
}

template <typename Action>
void NodeClient<Action>::awaitNode(const std::atomic<bool>& terminated) const
{
  const auto start = Clock::now();
  while (true)
  {
    throwIfStopped(terminated);
    const NodeStatus status = keeper_.status();
    if (!status.failure.empty())
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, node_ + " could not be started: " + status.failure);
    if (!status.warming_up && client_->action_server_is_ready())
      return;
    if (status.expected && secondsSince(start) > options_.startup_timeout)
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE,
                          node_ + " is still warming up after " + formatSeconds(options_.startup_timeout));
    if (!status.expected && secondsSince(start) > options_.discovery_timeout)
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, node_ + " is not running");
    std::this_thread::sleep_for(POLL_PERIOD);
  }
}

template <typename Action>
void NodeClient<Action>::throwIfStopped(const std::atomic<bool>& terminated) const
{
  if (terminated)
    throw PlanningError(ErrorCodes::PREEMPTED, "planning was terminated");
  if (!context_->is_valid())
    throw PlanningError(ErrorCodes::PREEMPTED, "ROS is shutting down");
}

template class NodeClient<MoveGroup>;
template class NodeClient<MoveGroupSequence>;
}  // namespace facto_moveit_plugin
