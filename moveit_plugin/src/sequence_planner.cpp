#include "sequence_planner.hpp"

#include <utility>

#include "pipeline.hpp"

namespace facto_moveit_plugin
{
using moveit_msgs::msg::MotionSequenceRequest;

SequencePlanner::SequencePlanner(move_group::MoveGroupContextPtr context)
  : context_(std::move(context))
  , host_(context_->moveit_cpp_->getNode())
  , preview_(host_->create_publisher<moveit_msgs::msg::DisplayTrajectory>("display_planned_path", 10))
{
  for (const auto& [name, pipeline] : context_->moveit_cpp_->getPlanningPipelines())
  {
    if (Pipeline::find(name))
      trustCertificate(*pipeline);
  }
}

SequencePlan SequencePlanner::plan(const MotionSequenceRequest& sequence,
                                   const moveit_msgs::msg::PlanningScene& scene_diff,
                                   const std::atomic<bool>& terminated)
{
  const auto start = Clock::now();
  SequencePlan plan;
  const auto fail = [this, &plan](std::int32_t code, const std::exception& error) {
    RCLCPP_ERROR(host_->get_logger().get_child("facto"), "No plan for the sequence: %s", error.what());
    plan.response.error_code = errorCode(code, error.what());
  };
  try
  {
    plan = planOrThrow(sequence, scene_diff, terminated);
  }
  catch (const PlanningError& error)
  {
    fail(error.code, error);
  }
  catch (const pilz_industrial_motion_planner::MoveItErrorCodeException& error)
  {
    fail(error.getErrorCode(), error);
  }
  catch (const std::exception& error)
  {
    fail(ErrorCodes::FAILURE, error);
  }
  plan.response.planning_time = secondsSince(start);
  return plan;
}

SequencePlan SequencePlanner::planOrThrow(const MotionSequenceRequest& sequence,
                                          const moveit_msgs::msg::PlanningScene& scene_diff,
                                          const std::atomic<bool>& terminated)
{
  SequencePlan plan;
  plan.response.error_code = errorCode(ErrorCodes::SUCCESS, "");
  if (sequence.items.empty())  // as with Pilz
    return plan;

  const std::string name = pipelineName(sequence.items.front().req.pipeline_id);
  const auto scene = currentScene(scene_diff);
  const auto facto = Pipeline::find(name);
  if (facto)
  {
    for (const auto& item : sequence.items)
    {
      if (!item.req.pipeline_id.empty() && item.req.pipeline_id != name)
        throw PlanningError(ErrorCodes::INVALID_MOTION_PLAN,
                            "a sequence has one pipeline, not '" + name + "' and '" + item.req.pipeline_id + "'");
    }
    const Outcome outcome = facto->plan(*scene, sequence, terminated);
    plan.response.error_code = errorCode(outcome.code, outcome.message);
    if (!outcome.trajectory)
      return plan;
    plan.trajectories = { outcome.trajectory };
  }
  else
  {
    plan.trajectories = blendByPilz(scene, name, sequence);
  }

  moveit::core::robotStateToRobotStateMsg(plan.trajectories.at(0)->getFirstWayPoint(), plan.response.sequence_start);
  for (const auto& trajectory : plan.trajectories)
    trajectory->getRobotTrajectoryMsg(plan.response.planned_trajectories.emplace_back());
  if (facto)  // other pipelines have shown each item
    display(plan.response);
  return plan;
}

std::string SequencePlanner::pipelineName(const std::string& pipeline_id) const
{
  std::string choices;
  for (const auto& [name, pipeline] : context_->moveit_cpp_->getPlanningPipelines())
  {
    if (pipeline_id.empty() ? pipeline == context_->planning_pipeline_ : name == pipeline_id)
      return name;
    choices += (choices.empty() ? "" : ", ") + name;
  }
  throw PlanningError(ErrorCodes::FAILURE, "unknown pipeline '" + pipeline_id + "'; choose from " + choices);
}

planning_scene::PlanningScenePtr SequencePlanner::currentScene(const moveit_msgs::msg::PlanningScene& diff) const
{
  const planning_scene_monitor::LockedPlanningSceneRO locked(context_->planning_scene_monitor_);
  const auto scene = planning_scene::PlanningScene::clone(locked);
  if (!moveit::core::isEmpty(diff) && !scene->setPlanningSceneDiffMsg(diff))
    throw PlanningError(ErrorCodes::FAILURE, "MoveIt could not apply planning_scene_diff; see move_group's log");
  return scene;
}

std::vector<robot_trajectory::RobotTrajectoryPtr>
SequencePlanner::blendByPilz(const planning_scene::PlanningSceneConstPtr& scene, const std::string& pipeline_name,
                             const MotionSequenceRequest& sequence)
{
  const std::scoped_lock lock(pilz_mutex_);
  if (!pilz_)
    pilz_ = std::make_unique<pilz_industrial_motion_planner::CommandListManager>(host_, scene->getRobotModel());
  return pilz_->solve(scene, context_->moveit_cpp_->getPlanningPipelines().at(pipeline_name), sequence);
}

void SequencePlanner::display(const moveit_msgs::msg::MotionSequenceResponse& response) const
{
  moveit_msgs::msg::DisplayTrajectory preview;
  preview.model_id = context_->moveit_cpp_->getRobotModel()->getName();
  preview.trajectory_start = response.sequence_start;
  preview.trajectory = response.planned_trajectories;
  preview_->publish(preview);
}
}  // namespace facto_moveit_plugin
