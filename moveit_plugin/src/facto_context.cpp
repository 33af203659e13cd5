#include "facto_context.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

namespace facto_moveit_plugin
{
namespace
{
// MoveIt converts a trajectory without checking the lengths of its arrays.
void checkTrajectory(const trajectory_msgs::msg::JointTrajectory& trajectory, const moveit::core::RobotModel& model)
{
  const auto refuse = [](const std::string& fault) {
    throw PlanningError(ErrorCodes::INVALID_MOTION_PLAN, "the facto_planner node's trajectory " + fault);
  };
  const std::size_t width = trajectory.joint_names.size();
  if (width == 0 || trajectory.points.empty())
    refuse("is empty");
  for (const std::string& name : trajectory.joint_names)
  {
    if (!model.hasJointModel(name))
      refuse("moves joint '" + name + "', which MoveIt's robot lacks");
  }
  const auto fits = [width](const auto& values) { return values.empty() || values.size() == width; };
  for (const auto& point : trajectory.points)
  {
    if (point.positions.size() != width || !fits(point.velocities) || !fits(point.accelerations) || !fits(point.effort))
      refuse("has a point without one value for each joint");
  }
}
}  // namespace

std::string plannerIdOf(const planning_interface::MotionPlanRequest& request)
{
  std::string id = request.planner_id;
  const std::string prefix = request.group_name + '[';
  if (id.rfind(prefix, 0) == 0 && id.back() == ']')
    id = id.substr(prefix.size(), id.size() - prefix.size() - 1);
  return id.empty() ? PLANNER_IDS.front() : id;
}

bool isKnownPlannerId(const std::string& id)
{
  return std::find(PLANNER_IDS.begin(), PLANNER_IDS.end(), id) != PLANNER_IDS.end();
}

FactoContext::FactoContext(const planning_scene::PlanningSceneConstPtr& scene,
                           const planning_interface::MotionPlanRequest& request,
                           std::shared_ptr<const NodeClient> client, const rclcpp::Logger& logger)
  : PlanningContext(plannerIdOf(request), request.group_name), client_(std::move(client)), logger_(logger)
{
  setPlanningScene(scene);
  setMotionPlanRequest(request);
}

SolveResult FactoContext::solve(planning_interface::MotionPlanResponse& response)
{
  return report(plan(), response);
}

SolveResult FactoContext::solve(planning_interface::MotionPlanDetailedResponse& response)
{
  return report(plan(), response);
}

// MoveIt calls this under a process-wide mutex, so the waiting thread does the cancelling.
bool FactoContext::terminate()
{
  terminated_ = true;
  return true;
}

void FactoContext::clear()
{
  terminated_ = false;
}

// No exception may escape: the pipeline would swallow it and keep the SUCCESS that its adapters left.
Outcome FactoContext::plan() const
{
  const auto start = std::chrono::steady_clock::now();
  Outcome outcome;
  try
  {
    outcome = askNode();
  }
  catch (const PlanningError& error)
  {
    outcome.code = error.code;
    outcome.message = error.what();
  }
  catch (const std::exception& error)
  {
    outcome.code = ErrorCodes::FAILURE;
    outcome.message = error.what();
  }
  outcome.planner_id = getName();
  if (outcome.code != ErrorCodes::SUCCESS)
  {
    outcome.planning_time = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    RCLCPP_ERROR(logger_, "No plan for group '%s': %s", getGroupName().c_str(), outcome.message.c_str());
  }
  return outcome;
}

Outcome FactoContext::askNode() const
{
  checkRequest();
  const auto start_state = resolveStartState();
  const auto result = client_->call(makeGoal(), terminated_);
  const ErrorCodes& error = result->error_code;
  if (error.val != ErrorCodes::SUCCESS)
    throw PlanningError(error.val != 0 ? error.val : ErrorCodes::FAILURE, messageOf(error));

  const auto& model = planning_scene_->getRobotModel();
  checkTrajectory(result->planned_trajectory.joint_trajectory, *model);
  Outcome outcome;
  outcome.code = ErrorCodes::SUCCESS;
  outcome.planning_time = result->planning_time;
  outcome.trajectory = std::make_shared<robot_trajectory::RobotTrajectory>(model, getGroupName());
  // Every waypoint takes the other arm, the fingers and the attached objects from the start state.
  outcome.trajectory->setRobotTrajectoryMsg(*start_state, result->planned_trajectory.joint_trajectory);
  return outcome;
}

void FactoContext::checkRequest() const
{
  const auto& model = planning_scene_->getRobotModel();
  const auto list = [](const auto& names) {
    std::string text;
    for (const auto& name : names)
      text.append(text.empty() ? "" : ", ").append(name);
    return text;
  };
  if (!model->hasJointModelGroup(getGroupName()))
    throw PlanningError(ErrorCodes::INVALID_GROUP_NAME, "unknown group '" + getGroupName() + "'; choose from " +
                                                            list(model->getJointModelGroupNames()));
  if (!isKnownPlannerId(getName()))
    throw PlanningError(ErrorCodes::PLANNING_FAILED,
                        "unknown planner id '" + getName() + "'; choose from " + list(PLANNER_IDS));
  if (std::isnan(request_.allowed_planning_time))
    throw PlanningError(ErrorCodes::PLANNING_FAILED, "allowed_planning_time is not a number");
}

moveit::core::RobotStatePtr FactoContext::resolveStartState() const
{
  try
  {
    return planning_scene_->getCurrentStateUpdated(request_.start_state);
  }
  catch (const std::exception& error)
  {
    throw PlanningError(ErrorCodes::INVALID_ROBOT_STATE, std::string("invalid start state: ") + error.what());
  }
}

// The whole scene travels with the goal: move_group holds its scene's lock, so the node could not ask for it.
MoveGroup::Goal FactoContext::makeGoal() const
{
  MoveGroup::Goal goal;
  goal.request = request_;
  goal.request.planner_id = getName();
  goal.planning_options.plan_only = true;
  planning_scene_->getPlanningSceneMsg(goal.planning_options.planning_scene_diff);
  return goal;
}
}  // namespace facto_moveit_plugin
