#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include <moveit_msgs/msg/attached_collision_object.hpp>
#include <moveit_msgs/msg/planning_scene.hpp>

namespace facto_moveit_plugin
{
/// The `weight` of each attached object, which MoveIt's scene does not keep. Threads may share it.
class HeldMasses
{
public:
  /// Is given every object, with no more than its id, its link and its weight.
  using Watcher = std::function<void(const moveit_msgs::msg::RobotState&)>;

  /// An object that is sent again without a weight keeps its mass. One that is detached loses it.
  void note(const moveit_msgs::msg::AttachedCollisionObject& message);
  void note(const moveit_msgs::msg::PlanningScene& message);

  /// In kg, or 0 if it is unknown.
  double massOf(const std::string& id) const;

  /// The watcher is called now, and after each change.
  void watch(Watcher watcher);

private:
  struct Load
  {
    std::string link;
    double mass;
  };

  void apply(const moveit_msgs::msg::AttachedCollisionObject& message);
  void tellWatcher();

  mutable std::recursive_mutex mutex_;
  std::map<std::string, Load> loads_;
  Watcher watcher_;
  std::optional<moveit_msgs::msg::RobotState> told_;
};
}  // namespace facto_moveit_plugin
