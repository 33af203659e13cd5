#pragma once

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>

#include "move_group_compat.hpp"

namespace facto_moveit_plugin
{
/// Has every pipeline send move_group's scene to its node once the objects have changed, so that the next request
/// finds them read and prepared.
class SceneWatcher
{
public:
  explicit SceneWatcher(planning_scene_monitor::PlanningSceneMonitorPtr monitor);
  ~SceneWatcher();

private:
  /// The monitor cannot forget a callback, so what that touches may outlive the watcher.
  struct Signal
  {
    std::mutex mutex;
    std::condition_variable raised;
    bool has_changed = false;
  };

  void watch();
  /// Wait for a change, and for a pause after it. False if the watcher is closing.
  bool awaitSettledChange();

  const planning_scene_monitor::PlanningSceneMonitorPtr monitor_;
  const std::shared_ptr<Signal> signal_ = std::make_shared<Signal>();
  std::atomic<bool> closing_{ false };
  std::thread thread_;
};
}  // namespace facto_moveit_plugin
