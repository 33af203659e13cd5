// The planner that MoveIt loads.
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <pluginlib/class_list_macros.hpp>

#include "pipeline.hpp"

namespace facto_moveit_plugin
{
/// The default, Pilz's three motions, the method as published, and the bases. Any other id gets the default.
const std::vector<std::string> PLANNER_IDS = { "facto", "PTP", "LIN", "CIRC", "paper", "sine", "cosine", "chebyshev" };

/// One request.
class FactoContext : public planning_interface::PlanningContext
{
public:
  FactoContext(const planning_scene::PlanningSceneConstPtr& scene, const planning_interface::MotionPlanRequest& request,
               std::shared_ptr<Pipeline> pipeline)
    : PlanningContext(request.planner_id.empty() ? PLANNER_IDS.front() : request.planner_id, request.group_name)
    , pipeline_(std::move(pipeline))
  {
    setPlanningScene(scene);
    setMotionPlanRequest(request);
  }

  SolveResult solve(planning_interface::MotionPlanResponse& response) override
  {
    return report(plan(), response);
  }

  SolveResult solve(planning_interface::MotionPlanDetailedResponse& response) override
  {
    return report(plan(), response);
  }

  // MoveIt calls this under a process-wide mutex, so the waiting thread does the cancelling.
  bool terminate() override
  {
    terminated_ = true;
    return true;
  }

  void clear() override
  {
    terminated_ = false;
  }

private:
  Outcome plan() const
  {
    Outcome outcome = pipeline_->plan(*planning_scene_, request_, terminated_);
    outcome.planner_id = getName();
    return outcome;
  }

  const std::shared_ptr<Pipeline> pipeline_;
  std::atomic<bool> terminated_{ false };
};

/// It does not need the planner node until a request arrives.
class FactoPlanner : public planning_interface::PlannerManager
{
public:
  bool initialize(const moveit::core::RobotModelConstPtr& /*model*/, const rclcpp::Node::SharedPtr& host,
                  const std::string& parameter_namespace) override
  {
    try
    {
      pipeline_ = Pipeline::open(host, parameter_namespace);
      disableReplacedCapabilities(*host, parameter_namespace);
      return true;
    }
    catch (const std::exception& error)
    {
      RCLCPP_ERROR(host->get_logger().get_child("facto"), "The facto pipeline is misconfigured: %s", error.what());
      return false;
    }
  }

  std::string getDescription() const override
  {
    return "FACTO";
  }

  void getPlanningAlgorithms(std::vector<std::string>& ids) const override
  {
    ids = PLANNER_IDS;
  }

  bool canServiceRequest(const planning_interface::MotionPlanRequest& /*request*/) const override
  {
    return true;
  }

  // Faults are left to solve(), because the pipeline discards the reason for a null context.
  planning_interface::PlanningContextPtr getPlanningContext(const planning_scene::PlanningSceneConstPtr& scene,
                                                            const planning_interface::MotionPlanRequest& request,
                                                            ErrorCodes& error_code) const override
  {
    error_code.val = ErrorCodes::SUCCESS;
    return std::make_shared<FactoContext>(scene, request, pipeline_);
  }

  // Pure virtual on Humble.
  void setPlannerConfigurations(const planning_interface::PlannerConfigurationMap& configurations) override
  {
    config_settings_ = configurations;
  }

private:
  std::shared_ptr<Pipeline> pipeline_;
};
}  // namespace facto_moveit_plugin

PLUGINLIB_EXPORT_CLASS(facto_moveit_plugin::FactoPlanner, planning_interface::PlannerManager)
