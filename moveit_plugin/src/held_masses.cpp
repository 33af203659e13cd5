#include "held_masses.hpp"

#include <algorithm>
#include <utility>

namespace facto_moveit_plugin
{
void HeldMasses::note(const moveit_msgs::msg::AttachedCollisionObject& message)
{
  const std::scoped_lock lock(mutex_);
  apply(message);
  tellWatcher();
}

void HeldMasses::apply(const moveit_msgs::msg::AttachedCollisionObject& message)
{
  const std::string& id = message.object.id;
  if (message.object.operation != moveit_msgs::msg::CollisionObject::REMOVE)
  {
    // A bad weight is kept too, for the node to refuse by name.
    loads_[id] = Load{ message.link_name, message.weight != 0.0 ? message.weight : massOf(id) };
    return;
  }
  for (auto entry = loads_.begin(); entry != loads_.end();)
  {
    const bool is_named = id.empty() || entry->first == id;
    const bool is_on_link = message.link_name.empty() || entry->second.link == message.link_name;
    entry = is_named && is_on_link ? loads_.erase(entry) : std::next(entry);
  }
}

void HeldMasses::note(const moveit_msgs::msg::PlanningScene& message)
{
  const std::scoped_lock lock(mutex_);
  const auto& state = message.robot_state;
  const auto& listed = state.attached_collision_objects;
  if (!state.is_diff && !state.joint_state.name.empty())  // it replaces all that is held
  {
    for (auto entry = loads_.begin(); entry != loads_.end();)
    {
      const auto is_same = [&entry](const auto& held) { return held.object.id == entry->first; };
      entry = std::any_of(listed.begin(), listed.end(), is_same) ? std::next(entry) : loads_.erase(entry);
    }
  }
  for (const auto& held : listed)
    apply(held);
  tellWatcher();
}

double HeldMasses::massOf(const std::string& id) const
{
  const std::scoped_lock lock(mutex_);
  const auto entry = loads_.find(id);
  return entry == loads_.end() ? 0.0 : entry->second.mass;
}

void HeldMasses::watch(Watcher watcher)
{
  const std::scoped_lock lock(mutex_);
  watcher_ = std::move(watcher);
  tellWatcher();
}

void HeldMasses::tellWatcher()
{
  moveit_msgs::msg::RobotState state;
  for (const auto& [id, load] : loads_)
    state.attached_collision_objects.emplace_back().set__link_name(load.link).set__weight(load.mass).object.id = id;
  if (watcher_ && told_ != state)
    watcher_(told_.emplace(std::move(state)));
}
}  // namespace facto_moveit_plugin
