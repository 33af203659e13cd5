#include "node_client.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include "planning_error.hpp"

namespace facto_moveit_plugin
{
namespace
{
// A live node can look absent for a moment while discovery adds or drops another one of the same name.
constexpr std::chrono::milliseconds LONGEST_ABSENCE{ 500 };
// A node that has just started may reply before it has discovered the reader of its replies.
constexpr double FIRST_RESEND = 1.0;  // s
constexpr std::size_t PACKET_QUEUE = 1024;

bool isAnswer(const std::optional<Reply>& reply)
{
  return reply && reply->error.val != STILL_PLANNING;
}
}  // namespace

/// A question that is waited for. If the node may still be at work on it when this goes out of scope, it is cancelled.
class NodeClient::OpenQuestion
{
public:
  OpenQuestion(NodeClient& client, const Packet& question)
    : client_(client), question_(question), token_(tokenOf(question))
  {
    const std::scoped_lock lock(client_.mutex_);
    client_.latest_replies_[token_] = std::nullopt;
  }

  ~OpenQuestion()
  {
    std::unique_lock lock(client_.mutex_);
    client_.latest_replies_.erase(token_);
    lock.unlock();
    try
    {
      if (unanswered_copies_ > 0)
        client_.questions_->publish(cancellation(token_));
    }
    catch (const std::exception&)
    {
      // ROS is shutting down, so nothing is left to cancel.
    }
  }

  void send()
  {
    ++unanswered_copies_;
    client_.questions_->publish(question_);
  }

  /// The answer if it comes in time. Otherwise the node's word that it is still planning, or nothing.
  std::optional<Reply> await(std::chrono::milliseconds patience)
  {
    std::unique_lock lock(client_.mutex_);
    auto& latest = client_.latest_replies_[token_];
    if (!client_.replied_.wait_for(lock, patience, [&latest] { return isAnswer(latest); }))
      return latest;
    --unanswered_copies_;
    return std::move(latest);
  }

private:
  NodeClient& client_;
  const Packet& question_;
  const Token token_;
  int unanswered_copies_ = 0;
};

NodeClient::NodeClient(const rclcpp::Node::SharedPtr& host, PipelineOptions options, const NodeKeeper& keeper,
                       const rclcpp::CallbackGroup::SharedPtr& callback_group)
  : node_("the facto_planner node (action '" + options.action_name + "')")
  , options_(std::move(options))
  , keeper_(keeper)
  , context_(host->get_node_base_interface()->get_context())
  , questions_(host->create_publisher<Packet>(options_.hiddenTopic("questions"), rclcpp::QoS(PACKET_QUEUE)))
{
  rclcpp::SubscriptionOptions in_group;
  in_group.callback_group = callback_group;
  replies_ = host->create_subscription<Packet>(
      options_.hiddenTopic("replies"), rclcpp::QoS(PACKET_QUEUE), [this](const Packet& packet) { onReply(packet); },
      in_group);
}

Reply NodeClient::call(const Packet& question, double allowed_time, const std::atomic<bool>& terminated)
{
  awaitNode(terminated);

  const auto sent = Clock::now();
  const double time_limit = allowed_time + options_.reply_margin;
  const int deaths = keeper_.status().deaths;
  auto last_seen = sent;
  OpenQuestion open(*this, question);
  open.send();
  for (double resend = std::min(FIRST_RESEND, time_limit / 2);;)
  {
    auto reply = open.await(POLL_PERIOD);
    if (isAnswer(reply))
      return std::move(*reply);
    throwIfStopped(terminated);
    if (isConnected())
      last_seen = Clock::now();
    if (Clock::now() - last_seen > LONGEST_ABSENCE || keeper_.status().deaths != deaths)
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, node_ + " went away during the request");
    const double waited = secondsSince(sent);
    if (waited > time_limit)
      throw lateness(/*is_acknowledged=*/reply.has_value(), time_limit);
    if (!reply && waited > resend)
    {
      open.send();  // a node that is at work on the question acknowledges the copy
      resend = 2 * waited;
    }
  }
}

PlanningError NodeClient::lateness(bool is_acknowledged, double time_limit) const
{
  const std::string within = " within " + formatSeconds(time_limit);
  if (is_acknowledged)
    return PlanningError(ErrorCodes::TIMED_OUT, node_ + " did not answer" + within + "; it is overloaded or has died");
  return PlanningError(ErrorCodes::COMMUNICATION_FAILURE, node_ + " did not acknowledge the request" + within);
}

bool NodeClient::isReady() const
{
  return !keeper_.status().warming_up && isConnected();
}

bool NodeClient::isConnected() const
{
  return questions_->get_subscription_count() > 0 && replies_->get_publisher_count() > 0;
}

void NodeClient::onReply(const Packet& packet)
{
  std::unique_lock lock(mutex_);
  const auto entry = latest_replies_.find(tokenOf(packet));
  if (entry == latest_replies_.end() || isAnswer(entry->second))
    return;
  entry->second = readReply(packet);
  lock.unlock();
  replied_.notify_all();
}

void NodeClient::awaitNode(const std::atomic<bool>& terminated) const
{
  const auto start = Clock::now();
  while (true)
  {
    throwIfStopped(terminated);
    const NodeStatus status = keeper_.status();
    if (!status.failure.empty())
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, node_ + " could not be started: " + status.failure);
    if (isReady())
      return;
    if (status.expected && secondsSince(start) > options_.startup_timeout)
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE,
                          node_ + " is still warming up after " + formatSeconds(options_.startup_timeout));
    if (!status.expected && secondsSince(start) > options_.discovery_timeout)
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, node_ + " is not running");
    std::this_thread::sleep_for(POLL_PERIOD);
  }
}

void NodeClient::throwIfStopped(const std::atomic<bool>& terminated) const
{
  if (terminated)
    throw PlanningError(ErrorCodes::PREEMPTED, "planning was terminated");
  if (!context_->is_valid())
    throw PlanningError(ErrorCodes::PREEMPTED, "ROS is shutting down");
}
}  // namespace facto_moveit_plugin
