// What differs between Humble's move_group and later ones.
#pragma once

#ifdef FACTO_MOVEIT_HUMBLE
#include <moveit/move_group/move_group_capability.h>
#include <moveit/moveit_cpp/moveit_cpp.h>
#include <moveit/plan_execution/plan_execution.h>
#include <moveit/utils/message_checks.h>
#include <pilz_industrial_motion_planner/command_list_manager.h>
#include <pilz_industrial_motion_planner/trajectory_generation_exceptions.h>
#else
#include <moveit/move_group/move_group_capability.hpp>
#include <moveit/moveit_cpp/moveit_cpp.hpp>
#include <moveit/plan_execution/plan_execution.hpp>
#include <moveit/utils/message_checks.hpp>
#include <pilz_industrial_motion_planner/command_list_manager.hpp>
#include <pilz_industrial_motion_planner/trajectory_generation_exceptions.hpp>
#endif

#include "moveit_compat.hpp"

namespace facto_moveit_plugin
{
/// Append a motion to a plan. A null matrix means the scene's.
inline void addToPlan(plan_execution::ExecutableMotionPlan& plan, const planning_scene::PlanningSceneConstPtr& scene,
                      const robot_trajectory::RobotTrajectoryPtr& trajectory,
                      const collision_detection::AllowedCollisionMatrixConstPtr& matrix)
{
  plan_execution::ExecutableTrajectory part(trajectory, "sequence");
#ifdef FACTO_MOVEIT_HUMBLE
  part.allowed_collision_matrix_ = matrix;
  plan.planning_scene_ = scene;
  plan.plan_components_.push_back(part);
#else
  part.allowed_collision_matrix = matrix;
  plan.planning_scene = scene;
  plan.plan_components.push_back(part);
#endif
}

/// Humble's pipelines check every point themselves, and would reject an object that rests on its support.
inline void trustCertificate([[maybe_unused]] planning_pipeline::PlanningPipeline& pipeline)
{
#ifdef FACTO_MOVEIT_HUMBLE
  pipeline.checkSolutionPaths(false);
#endif
}
}  // namespace facto_moveit_plugin
