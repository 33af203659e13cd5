#include <moveit_msgs/srv/apply_planning_scene.hpp>
#include <pluginlib/class_list_macros.hpp>

#include "move_group_compat.hpp"
#include "pipeline.hpp"
#include "scene_watcher.hpp"

namespace facto_moveit_plugin
{
/// move_group's `apply_planning_scene`, which also keeps the weights of attached objects. While it is loaded, changes
/// of the scene reach the nodes ahead of a request, however they were made.
class ApplyPlanningScene : public move_group::MoveGroupCapability
{
public:
  ApplyPlanningScene() : MoveGroupCapability("facto_apply_planning_scene")
  {
  }

  void initialize() override
  {
    for (const auto& pipeline : Pipeline::all())
      pipeline->shareMasses(*context_->moveit_cpp_->getNode());
    watcher_ = std::make_unique<SceneWatcher>(context_->planning_scene_monitor_);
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
      pipeline->noteMasses(scene);
    context_->planning_scene_monitor_->updateFrameTransforms();
    return context_->planning_scene_monitor_->newPlanningSceneMessage(scene);
  }

  std::unique_ptr<SceneWatcher> watcher_;
  rclcpp::Service<Service>::SharedPtr service_;
};
}  // namespace facto_moveit_plugin

PLUGINLIB_EXPORT_CLASS(facto_moveit_plugin::ApplyPlanningScene, move_group::MoveGroupCapability)
