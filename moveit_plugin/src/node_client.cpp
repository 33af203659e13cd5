#include "node_client.hpp"

#include <chrono>
#include <future>
#include <mutex>
#include <sstream>
#include <utility>

#include "planning_error.hpp"

namespace facto_moveit_plugin
{
namespace
{
using ActionClient = rclcpp_action::Client<MoveGroup>;
using GoalHandle = ActionClient::GoalHandle;
using Clock = std::chrono::steady_clock;

// Bounds how late a stop or a deadline is noticed. A reply ends the wait at once.
constexpr std::chrono::milliseconds POLL_PERIOD{ 10 };
constexpr std::chrono::milliseconds SPIN_PERIOD{ 100 };
// A live node can look absent for a moment while discovery adds or drops another one of the same name.
constexpr std::chrono::milliseconds LONGEST_ABSENCE{ 500 };

double secondsSince(Clock::time_point start)
{
  return std::chrono::duration<double>(Clock::now() - start).count();
}

std::string formatSeconds(double seconds)
{
  std::ostringstream text;
  text << seconds << " s";
  return text.str();
}

rclcpp::ExecutorOptions executorOptions(const rclcpp::Context::SharedPtr& context)
{
  rclcpp::ExecutorOptions options;
  options.context = context;
  return options;
}

/// Cancels a goal that its caller gave up on, even if the node only accepts it afterwards.
class GoalCanceller
{
public:
  explicit GoalCanceller(const ActionClient::SharedPtr& client) : client_(client)
  {
  }

  void onAccepted(const GoalHandle::SharedPtr& handle)
  {
    const std::scoped_lock lock(mutex_);
    handle_ = handle;
    cancelIfAbandoned();
  }

  void abandon()
  {
    const std::scoped_lock lock(mutex_);
    abandoned_ = true;
    cancelIfAbandoned();
  }

private:
  void cancelIfAbandoned()
  {
    const auto client = client_.lock();
    const auto handle = handle_.lock();
    if (!abandoned_ || !client || !handle)
      return;
    try
    {
      client->async_cancel_goal(handle);
    }
    catch (const std::exception&)
    {
      // The goal has just ended or ROS is shutting down, so nothing is left to cancel.
    }
  }

  const std::weak_ptr<ActionClient> client_;
  std::mutex mutex_;
  std::weak_ptr<GoalHandle> handle_;
  bool abandoned_ = false;
};
}  // namespace

NodeClient::NodeClient(const rclcpp::Node::SharedPtr& host, ClientOptions options)
  : options_(std::move(options))
  , context_(host->get_node_base_interface()->get_context())
  , callback_group_(host->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive,
                                                /*automatically_add_to_executor_with_node=*/false))
  , client_(rclcpp_action::create_client<MoveGroup>(host, options_.action_name, callback_group_))
  , executor_(executorOptions(context_))
{
  executor_.add_callback_group(callback_group_, host->get_node_base_interface());
  spinner_ = std::thread([this, logger = host->get_logger().get_child("facto")] {
    while (!closing_ && context_->is_valid())
    {
      try
      {
        executor_.spin_once(SPIN_PERIOD);
      }
      catch (const std::exception& error)
      {
        RCLCPP_ERROR(logger, "Could not handle a reply from the facto_planner node: %s", error.what());
        std::this_thread::sleep_for(SPIN_PERIOD);
      }
    }
  });
}

NodeClient::~NodeClient()
{
  closing_ = true;
  spinner_.join();
}

MoveGroup::Result::SharedPtr NodeClient::call(const MoveGroup::Goal& goal, const std::atomic<bool>& terminated) const
{
  awaitNode(terminated);

  const auto sent = Clock::now();
  const double time_limit = goal.request.allowed_planning_time + options_.reply_margin;
  auto last_seen = sent;
  const auto arrives_in_time = [&](const auto& future) {
    while (future.wait_for(POLL_PERIOD) != std::future_status::ready)
    {
      throwIfStopped(terminated);
      if (client_->action_server_is_ready())
        last_seen = Clock::now();
      else if (Clock::now() - last_seen > LONGEST_ABSENCE)
        throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, describeNode() + " went away during the request");
      if (secondsSince(sent) > time_limit)
        return false;
    }
    return true;
  };

  const auto canceller = std::make_shared<GoalCanceller>(client_);
  ActionClient::SendGoalOptions callbacks;
  callbacks.goal_response_callback = [canceller](GoalHandle::SharedPtr handle) { canceller->onAccepted(handle); };
  try
  {
    const auto acceptance = client_->async_send_goal(goal, callbacks);
    if (!arrives_in_time(acceptance))
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE,
                          describeNode() + " did not acknowledge the request within " + formatSeconds(time_limit));
    const GoalHandle::SharedPtr handle = acceptance.get();
    if (!handle)
      throw PlanningError(ErrorCodes::PLANNING_FAILED, describeNode() + " rejected the request; see its log");

    const auto reply = client_->async_get_result(handle);
    if (!arrives_in_time(reply))
      throw PlanningError(ErrorCodes::TIMED_OUT, describeNode() + " did not answer within " +
                                                     formatSeconds(time_limit) + "; it is overloaded or has died");
    return reply.get().result;
  }
  catch (...)
  {
    canceller->abandon();
    throw;
  }
}

void NodeClient::awaitNode(const std::atomic<bool>& terminated) const
{
  const auto start = Clock::now();
  throwIfStopped(terminated);
  while (!client_->action_server_is_ready())
  {
    if (secondsSince(start) > options_.discovery_timeout)
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, describeNode() + " is not running or still warming up");
    std::this_thread::sleep_for(POLL_PERIOD);
    throwIfStopped(terminated);
  }
}

void NodeClient::throwIfStopped(const std::atomic<bool>& terminated) const
{
  if (terminated)
    throw PlanningError(ErrorCodes::PREEMPTED, "planning was terminated");
  if (!context_->is_valid())
    throw PlanningError(ErrorCodes::PREEMPTED, "ROS is shutting down");
}

std::string NodeClient::describeNode() const
{
  return "the facto_planner node (action '" + options_.action_name + "')";
}
}  // namespace facto_moveit_plugin
