// Goals on their way to the node, which are cancelled when nobody waits for them any more.
#pragma once

#include <algorithm>
#include <chrono>
#include <future>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include <rclcpp_action/rclcpp_action.hpp>

namespace facto_moveit_plugin
{
/// Cancels a goal that its caller gave up on, even if the node only accepts it afterwards.
template <typename Action>
class GoalCanceller
{
public:
  using ActionClient = rclcpp_action::Client<Action>;
  using GoalHandle = rclcpp_action::ClientGoalHandle<Action>;

  explicit GoalCanceller(const std::shared_ptr<ActionClient>& client) : client_(client)
  {
  }

  void onAccepted(const std::shared_ptr<GoalHandle>& handle)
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
template <typename Action>
class SentGoals
{
public:
  using ActionClient = rclcpp_action::Client<Action>;
  using GoalHandle = rclcpp_action::ClientGoalHandle<Action>;

  explicit SentGoals(std::shared_ptr<ActionClient> client) : client_(std::move(client))
  {
  }

  ~SentGoals()
  {
    for (const Copy& copy : copies_)
      copy.canceller->abandon();
  }

  void send(const typename Action::Goal& goal)
  {
    const auto canceller = std::make_shared<GoalCanceller<Action>>(client_);
    typename ActionClient::SendGoalOptions callbacks;
    callbacks.goal_response_callback = [canceller](std::shared_ptr<GoalHandle> handle) {
      canceller->onAccepted(handle);
    };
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
  std::shared_ptr<GoalHandle> handle() const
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
    std::shared_future<std::shared_ptr<GoalHandle>> acceptance;
    std::shared_ptr<GoalCanceller<Action>> canceller;
  };

  const std::shared_ptr<ActionClient> client_;
  std::vector<Copy> copies_;
};
}  // namespace facto_moveit_plugin
