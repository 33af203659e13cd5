// Everything that differs between Humble's MoveIt and later ones.
#pragma once

#include <string>

#ifdef FACTO_MOVEIT_HUMBLE
#include <moveit/planning_interface/planning_interface.h>
#include <moveit/planning_scene/planning_scene.h>
#include <moveit/robot_state/conversions.h>
#else
#include <moveit/planning_interface/planning_interface.hpp>
#include <moveit/planning_scene/planning_scene.hpp>
#include <moveit/robot_state/conversions.hpp>
#endif

#include "planning_error.hpp"

namespace facto_moveit_plugin
{
struct Outcome
{
  std::int32_t code = ErrorCodes::FAILURE;
  std::string message;
  std::string planner_id;
  robot_trajectory::RobotTrajectoryPtr trajectory;  ///< Null unless the code is SUCCESS.
  double planning_time = 0.0;                       ///< Seconds.
};

#ifdef FACTO_MOVEIT_HUMBLE

using SolveResult = bool;

inline std::string messageOf(const ErrorCodes& error)
{
  return "error code " + std::to_string(error.val) + "; the facto_planner node's log has the reason";
}

inline ErrorCodes errorCode(std::int32_t code, const std::string& /*message*/)
{
  return ErrorCodes().set__val(code);
}

inline SolveResult report(const Outcome& outcome, planning_interface::MotionPlanResponse& response)
{
  response.error_code_.val = outcome.code;
  response.trajectory_ = outcome.trajectory;
  response.planning_time_ = outcome.planning_time;
  return outcome.code == ErrorCodes::SUCCESS;
}

inline SolveResult report(const Outcome& outcome, planning_interface::MotionPlanDetailedResponse& response)
{
  response.error_code_.val = outcome.code;
  if (outcome.trajectory)
  {
    response.trajectory_.push_back(outcome.trajectory);
    response.description_.push_back(outcome.planner_id);
    response.processing_time_.push_back(outcome.planning_time);
  }
  return outcome.code == ErrorCodes::SUCCESS;
}

#else

using SolveResult = void;

inline std::string messageOf(const ErrorCodes& error)
{
  return error.message.empty() ? "the facto_planner node gave no reason" : error.message;
}

inline ErrorCodes errorCode(std::int32_t code, const std::string& message)
{
  return ErrorCodes().set__val(code).set__message(message).set__source("facto");
}

// move_group may overwrite the code with FAILURE, but leaves the message and the source.
inline void report(const Outcome& outcome, ErrorCodes& error)
{
  error.val = outcome.code;
  error.message = outcome.message;
  error.source = "facto";
}

inline SolveResult report(const Outcome& outcome, planning_interface::MotionPlanResponse& response)
{
  report(outcome, response.error_code);
  response.planner_id = outcome.planner_id;
  response.trajectory = outcome.trajectory;
  response.planning_time = outcome.planning_time;
  if (outcome.trajectory)
    moveit::core::robotStateToRobotStateMsg(outcome.trajectory->getFirstWayPoint(), response.start_state);
}

inline SolveResult report(const Outcome& outcome, planning_interface::MotionPlanDetailedResponse& response)
{
  report(outcome, response.error_code);
  response.planner_id = outcome.planner_id;
  if (outcome.trajectory)
  {
    response.trajectory.push_back(outcome.trajectory);
    response.description.push_back(outcome.planner_id);
    response.processing_time.push_back(outcome.planning_time);
  }
}

#endif
}  // namespace facto_moveit_plugin
