#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "held_masses.hpp"
#include "moveit_compat.hpp"

namespace facto_moveit_plugin
{
/// One state of MoveIt's scene, which the node can be sent whole or as the changes since another.
struct Revision
{
  std::string name;
  moveit_msgs::msg::PlanningScene settings;  ///< The whole scene but for the world's objects.
  /// MoveIt copies a shared object before it changes it, so these stay as they were.
  std::map<std::string, collision_detection::World::ObjectConstPtr> objects;
};

/// Writes scenes for the node, which keeps the last few. The format is in facto_planner/ros/goal_scenes.py.
class SceneSender
{
public:
  explicit SceneSender(const HeldMasses& masses);

  std::shared_ptr<const Revision> capture(const planning_scene::PlanningScene& scene);

  /// The changes since the last revision that the node confirmed or, if there is none, the whole scene.
  moveit_msgs::msg::PlanningScene changes(const planning_scene::PlanningScene& scene, const Revision& revision) const;
  moveit_msgs::msg::PlanningScene whole(const planning_scene::PlanningScene& scene, const Revision& revision) const;

  /// The node has been sent this revision.
  void confirm(std::shared_ptr<const Revision> revision);

private:
  const HeldMasses& masses_;
  const std::string name_stem_;
  mutable std::mutex mutex_;
  std::uint64_t count_ = 0;
  std::shared_ptr<const Revision> confirmed_;
};
}  // namespace facto_moveit_plugin
