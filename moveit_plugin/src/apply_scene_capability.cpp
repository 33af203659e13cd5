#include <moveit_msgs/srv/apply_planning_scene.hpp>
#include <pluginlib/class_list_macros.hpp>

#include "move_group_compat.hpp"
#include "pipeline.hpp"

namespace facto_moveit_plugin
{
/// move_group's `apply_planning_scene`, which also keeps the weights of attached objects.
class ApplyPlanningScene : public move_group::MoveGroupCapability
{
public:
  ApplyPlanningScene() : MoveGroupCapability("facto_apply_planning_scene")
  {
  }

  void initialize() override
  {
    service_ = context_->moveit_cpp_->getNode()->create_service<Service>(
        "apply_planning_scene",
        [this](const Service::Request::SharedPtr request, const Service::Response::SharedPtr response) {
          response->success = apply(request->scene);
        });
  }

private:
  using Service = moveit_msgs::srv::ApplyPlanningScene;

  bool apply(const moveit_msgs::msg::PlanningScene& scene) const
  {
    for (const auto& pipeline : Pipeline::all())
      pipeline->masses.note(scene);
    context_->planning_scene_monitor_->updateFrameTransforms();
    return context_->planning_scene_monitor_->newPlanningSceneMessage(scene);
  }

  rclcpp::Service<Service>::SharedPtr service_;
};
}  // namespace facto_moveit_plugin

PLUGINLIB_EXPORT_CLASS(facto_moveit_plugin::ApplyPlanningScene, move_group::MoveGroupCapability)
