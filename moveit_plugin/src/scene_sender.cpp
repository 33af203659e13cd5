#include "scene_sender.hpp"

#include <algorithm>
#include <random>
#include <set>
#include <utility>

namespace facto_moveit_plugin
{
namespace
{
using moveit_msgs::msg::CollisionObject;
using SceneMessage = moveit_msgs::msg::PlanningScene;
using WorldObject = collision_detection::World::Object;

/// Readers make a lone shape's pose the pose of an object that has none. This is the same rotation, and stays.
void keepOrigin(CollisionObject& object)
{
  if (object.pose == geometry_msgs::msg::Pose())
    object.pose.orientation.w = -1.0;
}

/// MoveIt leaves out a default entry whose name sorts after every name that has a pair.
void addMissingDefaults(const planning_scene::PlanningScene& scene, SceneMessage& message)
{
  std::vector<std::string> names = scene.getWorld()->getObjectIds();
  const auto& links = scene.getRobotModel()->getLinkModelNames();
  names.insert(names.end(), links.begin(), links.end());
  for (const auto& held : message.robot_state.attached_collision_objects)
    names.push_back(held.object.id);

  auto& matrix = message.allowed_collision_matrix;
  std::set<std::string> listed(matrix.default_entry_names.begin(), matrix.default_entry_names.end());
  for (const std::string& name : names)
  {
    collision_detection::AllowedCollision::Type entry;
    if (scene.getAllowedCollisionMatrix().getDefaultEntry(name, entry) && listed.insert(name).second)
    {
      matrix.default_entry_names.push_back(name);
      matrix.default_entry_values.push_back(entry == collision_detection::AllowedCollision::ALWAYS);
    }
  }
}

SceneMessage settingsOf(const planning_scene::PlanningScene& scene, const HeldMasses& masses)
{
  SceneMessage message;
  message.robot_model_name = scene.getRobotModel()->getName();
  scene.getTransforms().copyTransforms(message.fixed_frame_transforms);
  moveit::core::robotStateToRobotStateMsg(scene.getCurrentState(), message.robot_state);
  for (auto& held : message.robot_state.attached_collision_objects)
  {
    held.weight = masses.massOf(held.object.id);
    keepOrigin(held.object);
  }
  scene.getAllowedCollisionMatrix().getMessage(message.allowed_collision_matrix);
  addMissingDefaults(scene, message);
  scene.getCollisionEnv()->getPadding(message.link_padding);
  scene.getCollisionEnv()->getScale(message.link_scale);
  scene.getOctomapMsg(message.world.octomap);  // it changes in place, so only its bytes tell
  return message;
}

CollisionObject addition(const planning_scene::PlanningScene& scene, const std::string& id)
{
  CollisionObject message;
  scene.getCollisionObjectMsg(message, id);
  keepOrigin(message);
  return message;
}

CollisionObject movement(const planning_scene::PlanningScene& scene, const WorldObject& object)
{
  CollisionObject message;
  message.id = object.id_;
  message.operation = CollisionObject::MOVE;
  message.header.frame_id = scene.getPlanningFrame();
  const Eigen::Quaterniond rotation(object.pose_.linear());
  const Eigen::Vector3d position = object.pose_.translation();
  message.pose.position.set__x(position.x()).set__y(position.y()).set__z(position.z());
  message.pose.orientation.set__x(rotation.x()).set__y(rotation.y()).set__z(rotation.z()).set__w(rotation.w());
  return message;
}

CollisionObject removal(const std::string& id)
{
  CollisionObject message;
  message.id = id;
  message.operation = CollisionObject::REMOVE;
  return message;
}

bool differsOnlyInPose(const WorldObject& one, const WorldObject& other)
{
  const auto same_pose = [](const auto& a, const auto& b) { return a.matrix() == b.matrix(); };
  const auto same_frame = [&](const auto& a, const auto& b) {
    return a.first == b.first && same_pose(a.second, b.second);
  };
  return one.shapes_ == other.shapes_ &&
         std::equal(one.shape_poses_.begin(), one.shape_poses_.end(), other.shape_poses_.begin(), same_pose) &&
         std::equal(one.subframe_poses_.begin(), one.subframe_poses_.end(), other.subframe_poses_.begin(),
                    other.subframe_poses_.end(), same_frame);
}

template <typename Part>
Part ifChanged(const Part& now, const Part& before)
{
  return now == before ? Part() : now;
}

SceneMessage changedSettings(const SceneMessage& now, const SceneMessage& before)
{
  SceneMessage message;
  message.is_diff = true;
  message.robot_state.joint_state = now.robot_state.joint_state;
  message.robot_state.multi_dof_joint_state =
      ifChanged(now.robot_state.multi_dof_joint_state, before.robot_state.multi_dof_joint_state);
  message.robot_state.is_diff =
      now.robot_state.attached_collision_objects == before.robot_state.attached_collision_objects;
  if (!message.robot_state.is_diff)
    message.robot_state.attached_collision_objects = now.robot_state.attached_collision_objects;
  message.fixed_frame_transforms = ifChanged(now.fixed_frame_transforms, before.fixed_frame_transforms);
  message.allowed_collision_matrix = ifChanged(now.allowed_collision_matrix, before.allowed_collision_matrix);
  message.link_padding = ifChanged(now.link_padding, before.link_padding);
  message.link_scale = ifChanged(now.link_scale, before.link_scale);
  message.world.octomap = ifChanged(now.world.octomap, before.world.octomap);
  if (now.world.octomap.octomap.id.empty() && !before.world.octomap.octomap.id.empty())
    message.world.octomap.octomap.id = "cleared";
  return message;
}
}  // namespace

SceneSender::SceneSender(const HeldMasses& masses)
  : masses_(masses), name_stem_(std::to_string(std::random_device()()) + '-')
{
}

std::shared_ptr<const Revision> SceneSender::capture(const planning_scene::PlanningScene& scene)
{
  auto revision = std::make_shared<Revision>();
  revision->settings = settingsOf(scene, masses_);
  revision->objects.insert(scene.getWorld()->begin(), scene.getWorld()->end());
  revision->objects.erase(planning_scene::PlanningScene::OCTOMAP_NS);
  const std::scoped_lock lock(mutex_);
  revision->name = name_stem_ + std::to_string(++count_);
  return revision;
}

SceneMessage SceneSender::whole(const planning_scene::PlanningScene& scene, const Revision& revision) const
{
  SceneMessage message = revision.settings;
  message.name = "facto:" + revision.name;
  for (const auto& entry : revision.objects)
    message.world.collision_objects.push_back(addition(scene, entry.first));
  return message;
}

SceneMessage SceneSender::changes(const planning_scene::PlanningScene& scene, const Revision& revision) const
{
  std::unique_lock lock(mutex_);
  const auto base = confirmed_;
  lock.unlock();
  // In a diff, a matrix without pairs means no change.
  const auto& matrix = revision.settings.allowed_collision_matrix;
  if (!base || (matrix.entry_names.empty() && matrix != base->settings.allowed_collision_matrix))
    return whole(scene, revision);

  SceneMessage message = changedSettings(revision.settings, base->settings);
  message.name = "facto:" + revision.name + ':' + base->name;
  auto& objects = message.world.collision_objects;
  for (const auto& entry : base->objects)
  {
    if (revision.objects.count(entry.first) == 0)
      objects.push_back(removal(entry.first));
  }
  for (const auto& [id, object] : revision.objects)
  {
    const auto before = base->objects.find(id);
    if (before == base->objects.end() || !differsOnlyInPose(*object, *before->second))
      objects.push_back(addition(scene, id));
    else if (object->pose_.matrix() != before->second->pose_.matrix())
      objects.push_back(movement(scene, *object));
  }
  return message;
}

void SceneSender::confirm(std::shared_ptr<const Revision> revision)
{
  const std::scoped_lock lock(mutex_);
  confirmed_ = std::move(revision);
}
}  // namespace facto_moveit_plugin
