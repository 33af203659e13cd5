#include "scene_watcher.hpp"

#include <utility>

#include "pipeline.hpp"

namespace facto_moveit_plugin
{
namespace
{
using planning_scene_monitor::LockedPlanningSceneRO;
using planning_scene_monitor::PlanningSceneMonitor;

// Objects are often added in a burst, and a request that follows at once brings them itself.
constexpr std::chrono::milliseconds PAUSE{ 20 };
}  // namespace

SceneWatcher::SceneWatcher(planning_scene_monitor::PlanningSceneMonitorPtr monitor) : monitor_(std::move(monitor))
{
  monitor_->addUpdateCallback([signal = signal_](PlanningSceneMonitor::SceneUpdateType type) {
    if (!(type & PlanningSceneMonitor::UPDATE_GEOMETRY))
      return;
    const std::scoped_lock lock(signal->mutex);
    signal->has_changed = true;
    signal->raised.notify_one();
  });
  thread_ = std::thread([this] { watch(); });
}

SceneWatcher::~SceneWatcher()
{
  std::unique_lock lock(signal_->mutex);
  closing_ = true;
  lock.unlock();
  signal_->raised.notify_one();
  thread_.join();
}

void SceneWatcher::watch()
{
  const auto lock_scene = [this] {
    const auto locked = std::make_shared<LockedPlanningSceneRO>(monitor_);
    const planning_scene::PlanningSceneConstPtr& scene = *locked;
    return planning_scene::PlanningSceneConstPtr(locked, scene.get());
  };
  while (awaitSettledChange())
  {
    for (const auto& pipeline : Pipeline::all())
      pipeline->sendAhead(lock_scene(), closing_);
  }
}

bool SceneWatcher::awaitSettledChange()
{
  std::unique_lock lock(signal_->mutex);
  const auto has_news = [this] { return signal_->has_changed || closing_; };
  signal_->raised.wait(lock, has_news);
  do
    signal_->has_changed = false;
  while (!closing_ && signal_->raised.wait_for(lock, PAUSE, has_news));
  return !closing_;
}
}  // namespace facto_moveit_plugin
