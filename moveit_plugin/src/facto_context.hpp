#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <string>

#include "moveit_compat.hpp"
#include "node_client.hpp"

namespace facto_moveit_plugin
{
/// The first is the default and leaves the basis to the node's parameters; the others name a basis.
inline constexpr std::array<const char*, 4> PLANNER_IDS = { "facto", "sine", "cosine", "chebyshev" };

/// The plain id that a request asks for: empty means the default, and `group[id]` means `id`.
std::string plannerIdOf(const planning_interface::MotionPlanRequest& request);

bool isKnownPlannerId(const std::string& id);

/// One request. Contexts share nothing but the client.
class FactoContext : public planning_interface::PlanningContext
{
public:
  FactoContext(const planning_scene::PlanningSceneConstPtr& scene, const planning_interface::MotionPlanRequest& request,
               std::shared_ptr<const NodeClient> client, const rclcpp::Logger& logger);

  SolveResult solve(planning_interface::MotionPlanResponse& response) override;
  SolveResult solve(planning_interface::MotionPlanDetailedResponse& response) override;
  bool terminate() override;
  void clear() override;

private:
  Outcome plan() const;
  Outcome askNode() const;
  void checkRequest() const;
  moveit::core::RobotStatePtr resolveStartState() const;
  MoveGroup::Goal makeGoal() const;

  const std::shared_ptr<const NodeClient> client_;
  const rclcpp::Logger logger_;
  std::atomic<bool> terminated_{ false };
};
}  // namespace facto_moveit_plugin
