#pragma once

#include <map>
#include <mutex>
#include <string>

#include <moveit_msgs/msg/attached_collision_object.hpp>
#include <moveit_msgs/msg/planning_scene.hpp>

namespace facto_moveit_plugin
{
/// The `weight` of each attached object, which MoveIt's scene does not keep. Threads may share it.
class HeldMasses
{
public:
  /// An object that is sent again without a weight keeps its mass. One that is detached loses it.
  void note(const moveit_msgs::msg::AttachedCollisionObject& message);
  void note(const moveit_msgs::msg::PlanningScene& message);

  /// In kg, or 0 if it is unknown.
  double massOf(const std::string& id) const;

private:
  struct Load
  {
    std::string link;
    double mass;
  };

  mutable std::recursive_mutex mutex_;
  std::map<std::string, Load> loads_;
};
}  // namespace facto_moveit_plugin
