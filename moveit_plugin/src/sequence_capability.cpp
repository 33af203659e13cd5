#include <future>
#include <map>

#include <moveit_msgs/action/move_group_sequence.hpp>
#include <moveit_msgs/srv/get_motion_sequence.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <rclcpp_action/rclcpp_action.hpp>

#include "pipeline.hpp"
#include "sequence_planner.hpp"

namespace facto_moveit_plugin
{
using moveit_msgs::action::MoveGroupSequence;

namespace
{
constexpr std::size_t MOST_CONTACTS = 1000;

/// The scene's matrix, and the pairs of a held object and an obstacle that touch at an end of the motion. Null if none
/// do. Without them, move_group would stop a motion that puts an object down whenever anything in the scene changes.
collision_detection::AllowedCollisionMatrixConstPtr withRestingPairs(const planning_scene::PlanningScene& scene,
                                                                     const robot_trajectory::RobotTrajectory& motion)
{
  collision_detection::CollisionRequest request;
  request.contacts = true;
  request.max_contacts = MOST_CONTACTS;
  collision_detection::AllowedCollisionMatrixPtr matrix;
  for (moveit::core::RobotState end : { motion.getFirstWayPoint(), motion.getLastWayPoint() })
  {
    end.update();
    collision_detection::CollisionResult result;
    scene.getCollisionEnvUnpadded()->checkRobotCollision(request, result, end, scene.getAllowedCollisionMatrix());
    for (const auto& entry : result.contacts)
    {
      const auto& [first, second] = entry.first;
      if (!end.hasAttachedBody(first) && !end.hasAttachedBody(second))
        continue;
      if (!matrix)
        matrix = std::make_shared<collision_detection::AllowedCollisionMatrix>(scene.getAllowedCollisionMatrix());
      matrix->setEntry(first, second, true);
    }
  }
  return matrix;
}
}  // namespace

/// move_group's `sequence_move_group` and `plan_sequence_path`, in place of Pilz's.
class Sequences : public move_group::MoveGroupCapability
{
public:
  Sequences() : MoveGroupCapability("facto_sequences")
  {
  }

  ~Sequences() override
  {
    closing_ = true;
    const std::scoped_lock lock(mutex_);
    for (auto& entry : jobs_)
      entry.second.cancelled = true;
    jobs_.clear();
  }

  void initialize() override
  {
    const auto host = context_->moveit_cpp_->getNode();
    planner_ = std::make_unique<SequencePlanner>(context_);
    service_ = host->create_service<Service>(
        "plan_sequence_path",
        [this](const Service::Request::SharedPtr request, const Service::Response::SharedPtr response) {
          if (!request->request.items.empty() && request->request.items.front().req.start_state.is_diff)
            awaitCurrentState();
          context_->planning_scene_monitor_->updateFrameTransforms();
          response->response = planner_->plan(request->request, moveit_msgs::msg::PlanningScene(), closing_).response;
        });
    // In a group of its own, a cancellation is not held up by a service that is planning.
    callback_group_ = host->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive);
    action_ = rclcpp_action::create_server<MoveGroupSequence>(
        host, "sequence_move_group",
        [](const auto& /*id*/, const auto& /*goal*/) { return rclcpp_action::GoalResponse::ACCEPT_AND_EXECUTE; },
        [this](const auto& handle) { return cancel(*handle); }, [this](const auto& handle) { begin(handle); },
        rcl_action_server_get_default_options(), callback_group_);
  }

private:
  using Service = moveit_msgs::srv::GetMotionSequence;
  using Handle = rclcpp_action::ServerGoalHandle<MoveGroupSequence>;

  struct Job
  {
    std::atomic<bool> cancelled{ false };
    std::future<void> thread;  ///< Last, so that it is joined first.
  };

  void begin(const std::shared_ptr<Handle>& handle)
  {
    const std::scoped_lock lock(mutex_);
    for (auto entry = jobs_.begin(); entry != jobs_.end();)
    {
      const bool has_ended = entry->second.thread.wait_for(std::chrono::seconds::zero()) == std::future_status::ready;
      entry = has_ended ? jobs_.erase(entry) : std::next(entry);
    }
    Job& job = jobs_[handle->get_goal_id()];
    job.thread = std::async(std::launch::async, [this, handle, &job] { serve(*handle, job.cancelled); });
  }

  rclcpp_action::CancelResponse cancel(const Handle& handle)
  {
    const std::scoped_lock lock(mutex_);
    if (const auto entry = jobs_.find(handle.get_goal_id()); entry != jobs_.end())
      entry->second.cancelled = true;
    return rclcpp_action::CancelResponse::ACCEPT;
  }

  void serve(Handle& handle, const std::atomic<bool>& cancelled)
  {
    const auto result = std::make_shared<MoveGroupSequence::Result>();
    try
    {
      result->response = planAndExecute(handle, cancelled);
    }
    catch (const std::exception& error)
    {
      result->response.error_code = errorCode(ErrorCodes::FAILURE, error.what());
    }
    tell(handle, move_group::IDLE);
    if (result->response.error_code.val == ErrorCodes::SUCCESS)
      handle.succeed(result);
    else if (handle.is_canceling())
      handle.canceled(result);
    else
      handle.abort(result);
  }

  moveit_msgs::msg::MotionSequenceResponse planAndExecute(Handle& handle, const std::atomic<bool>& cancelled)
  {
    const auto goal = handle.get_goal();
    const auto& options = goal->planning_options;
    const bool is_to_execute = !options.plan_only && context_->allow_trajectory_execution_;
    if (!options.plan_only && !is_to_execute)
      RCLCPP_WARN(logger(), "This move_group may not execute, so the sequence is only planned.");
    if (is_to_execute && (options.replan || options.look_around))
      RCLCPP_WARN(logger(), "replan and look_around have no effect: a sequence that becomes unsafe is only stopped.");

    tell(handle, move_group::PLANNING);
    awaitCurrentState();
    context_->planning_scene_monitor_->updateFrameTransforms();
    const auto diff = is_to_execute ? clearSceneRobotState(options.planning_scene_diff) : options.planning_scene_diff;
    SequencePlan plan = planner_->plan(goal->request, diff, cancelled);
    if (is_to_execute && !plan.trajectories.empty())
    {
      tell(handle, move_group::MONITOR);
      if (const ErrorCodes error = execute(plan, diff, cancelled); error.val != ErrorCodes::SUCCESS)
        plan.response.error_code = error;
    }
    return plan.response;
  }

  ErrorCodes execute(const SequencePlan& plan, const moveit_msgs::msg::PlanningScene& diff,
                     const std::atomic<bool>& cancelled)
  {
    const std::unique_lock sole(execution_mutex_, std::try_to_lock);
    if (!sole)
      return errorCode(ErrorCodes::CONTROL_FAILED, "another sequence is being executed; wait for it or stop it");
    if (cancelled)
      return errorCode(ErrorCodes::PREEMPTED, "the sequence was cancelled");

    plan_execution::ExecutableMotionPlan executable = executablePlan(plan, diff);
    auto ended =
        std::async(std::launch::async, [&] { return context_->plan_execution_->executeAndMonitor(executable); });
    while (ended.wait_for(POLL_PERIOD) != std::future_status::ready)
    {
      if (cancelled)  // again and again, because an execution forgets a stop from before its start
        context_->plan_execution_->stop();
    }
    const ErrorCodes error = ended.get();
    return errorCode(error.val, getActionResultString(error, /*planned_trajectory_empty=*/false, /*plan_only=*/false));
  }

  /// move_group watches it in its live scene.
  plan_execution::ExecutableMotionPlan executablePlan(const SequencePlan& plan,
                                                      const moveit_msgs::msg::PlanningScene& diff) const
  {
    const planning_scene_monitor::LockedPlanningSceneRO locked(context_->planning_scene_monitor_);
    planning_scene::PlanningSceneConstPtr scene = locked;
    if (!moveit::core::isEmpty(diff))
      scene = scene->diff(diff);
    plan_execution::ExecutableMotionPlan executable;
    for (const auto& trajectory : plan.trajectories)
      addToPlan(executable, scene, trajectory, withRestingPairs(*scene, *trajectory));
    return executable;
  }

  void awaitCurrentState() const
  {
    context_->planning_scene_monitor_->waitForCurrentRobotState(context_->moveit_cpp_->getNode()->now());
  }

  void tell(Handle& handle, move_group::MoveGroupState state) const
  {
    const auto feedback = std::make_shared<MoveGroupSequence::Feedback>();
    feedback->state = stateToStr(state);
    handle.publish_feedback(feedback);
  }

  rclcpp::Logger logger() const
  {
    return context_->moveit_cpp_->getNode()->get_logger().get_child("facto");
  }

  std::unique_ptr<SequencePlanner> planner_;
  std::atomic<bool> closing_{ false };
  std::mutex execution_mutex_;
  std::mutex mutex_;  ///< Of the jobs.
  std::map<rclcpp_action::GoalUUID, Job> jobs_;
  rclcpp::CallbackGroup::SharedPtr callback_group_;
  rclcpp::Service<Service>::SharedPtr service_;
  rclcpp_action::Server<MoveGroupSequence>::SharedPtr action_;
};
}  // namespace facto_moveit_plugin

PLUGINLIB_EXPORT_CLASS(facto_moveit_plugin::Sequences, move_group::MoveGroupCapability)
