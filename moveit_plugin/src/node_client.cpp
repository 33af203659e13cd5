#include "node_client.hpp"

#include <algorithm>
#include <chrono>
#include <future>
#include <memory>
#include <mutex>
#include <sstream>
#include <utility>
#include <vector>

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
// A node that has just started drops its acknowledgement if it has not yet discovered the reader of it.
constexpr std::chrono::milliseconds FIRST_RESEND{ 1000 };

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

/// The copies of one goal that were sent. Those that are still running when this goes out of scope are cancelled.
class SentGoals
{
public:
  explicit SentGoals(ActionClient::SharedPtr client) : client_(std::move(client))
  {
  }

  ~SentGoals()
  {
    for (const Copy& copy : copies_)
      copy.canceller->abandon();
  }

  void send(const MoveGroup::Goal& goal)
  {
    const auto canceller = std::make_shared<GoalCanceller>(client_);
    ActionClient::SendGoalOptions callbacks;
    callbacks.goal_response_callback = [canceller](GoalHandle::SharedPtr handle) { canceller->onAccepted(handle); };
    copies_.push_back({ client_->async_send_goal(goal, callbacks), canceller });
  }

  /// Wait up to `patience` for any copy to be acknowledged. Keep the first that is, and cancel the others.
  bool awaitAcknowledgement(std::chrono::milliseconds patience)
  {
    copies_.back().acceptance.wait_for(patience);
    const auto first = std::find_if(copies_.begin(), copies_.end(), [](const Copy& copy) {
      return copy.acceptance.wait_for(std::chrono::seconds::zero()) == std::future_status::ready;
    });
    if (first == copies_.end())
      return false;
    std::iter_swap(copies_.begin(), first);
    for (; copies_.size() > 1; copies_.pop_back())
      copies_.back().canceller->abandon();
    return true;
  }

  /// Of the acknowledged copy. Null if the node rejected it.
  GoalHandle::SharedPtr handle() const
  {
    return copies_.front().acceptance.get();
  }

  /// The goal has ended, so there is nothing to cancel.
  void release()
  {
    copies_.clear();
  }

private:
  struct Copy
  {
    std::shared_future<GoalHandle::SharedPtr> acceptance;
    std::shared_ptr<GoalCanceller> canceller;
  };

  const ActionClient::SharedPtr client_;
  std::vector<Copy> copies_;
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
  const auto check_progress = [&](std::int32_t code, const char* omission, const char* hint) {
    throwIfStopped(terminated);
    if (client_->action_server_is_ready())
      last_seen = Clock::now();
    else if (Clock::now() - last_seen > LONGEST_ABSENCE)
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, describeNode() + " went away during the request");
    if (secondsSince(sent) > time_limit)
      throw PlanningError(code, describeNode() + omission + " within " + formatSeconds(time_limit) + hint);
  };

  // The goal only asks for a plan, so a second copy does no harm.
  SentGoals goals(client_);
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
    throw PlanningError(ErrorCodes::PLANNING_FAILED, describeNode() + " rejected the request; see its log");

  const auto reply = client_->async_get_result(goals.handle());
  while (reply.wait_for(POLL_PERIOD) != std::future_status::ready)
    check_progress(ErrorCodes::TIMED_OUT, " did not answer", "; it is overloaded or has died");
  goals.release();
  return reply.get().result;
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
