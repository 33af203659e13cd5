#include "pipeline.hpp"

#include <cmath>
#include <map>

#include "trajectories.hpp"

namespace facto_moveit_plugin
{
namespace
{
using moveit_msgs::msg::MotionPlanRequest;
using moveit_msgs::msg::MotionSequenceRequest;

constexpr std::chrono::milliseconds SPIN_PERIOD{ 100 };
constexpr std::size_t SCENE_QUEUE = 1024;
constexpr double DEFAULT_TIME = 1.0;  // s, as in MoveIt
constexpr std::chrono::milliseconds LONGEST_TURN{ 500 };  // that a request waits for a scene that was sent ahead
// The node's answer to changes since a revision that it does not have, as after a restart.
constexpr std::int32_t UNKNOWN_REVISION = ErrorCodes::SENSOR_INFO_STALE;

std::mutex registry_mutex;
std::map<std::string, std::weak_ptr<Pipeline>> registry;

rclcpp::ExecutorOptions executorOptions(const rclcpp::Context::SharedPtr& context)
{
  rclcpp::ExecutorOptions options;
  options.context = context;
  return options;
}

// A request is a sequence of one leg.

std::vector<const MotionPlanRequest*> legsOf(const MotionPlanRequest& request)
{
  return { &request };
}

std::vector<const MotionPlanRequest*> legsOf(const MotionSequenceRequest& sequence)
{
  std::vector<const MotionPlanRequest*> legs;
  for (const auto& item : sequence.items)
    legs.push_back(&item.req);
  return legs;
}

double allowedTime(const std::vector<const MotionPlanRequest*>& legs)
{
  double seconds = 0.0;
  for (const MotionPlanRequest* leg : legs)
    seconds += leg->allowed_planning_time > 0.0 ? leg->allowed_planning_time : DEFAULT_TIME;
  return seconds;
}

// No exception may escape: MoveIt's pipeline would swallow it and keep the SUCCESS that its adapters left.
template <typename Work>
Outcome attempt(const rclcpp::Logger& logger, const Work& work)
{
  const auto start = Clock::now();
  Outcome outcome;
  try
  {
    return work();
  }
  catch (const PlanningError& error)
  {
    outcome.code = error.code;
    outcome.message = error.what();
  }
  catch (const std::exception& error)
  {
    outcome.message = error.what();
  }
  outcome.planning_time = secondsSince(start);
  RCLCPP_ERROR(logger, "No plan: %s", outcome.message.c_str());
  return outcome;
}
}  // namespace

std::shared_ptr<Pipeline> Pipeline::open(const rclcpp::Node::SharedPtr& host, const std::string& name)
{
  const auto pipeline = std::make_shared<Pipeline>(host, name);
  const std::scoped_lock lock(registry_mutex);
  registry[name] = pipeline;
  return pipeline;
}

std::shared_ptr<Pipeline> Pipeline::find(const std::string& name)
{
  const std::scoped_lock lock(registry_mutex);
  const auto entry = registry.find(name);
  return entry == registry.end() ? nullptr : entry->second.lock();
}

std::vector<std::shared_ptr<Pipeline>> Pipeline::all()
{
  const std::scoped_lock lock(registry_mutex);
  std::vector<std::shared_ptr<Pipeline>> pipelines;
  for (const auto& entry : registry)
  {
    if (const auto pipeline = entry.second.lock())
      pipelines.push_back(pipeline);
  }
  return pipelines;
}

Pipeline::Pipeline(const rclcpp::Node::SharedPtr& host, const std::string& name)
  : logger_(host->get_logger().get_child("facto"))
  , options_(readOptions(*host, name))
  , context_(host->get_node_base_interface()->get_context())
  , callback_group_(host->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive,
                                                /*automatically_add_to_executor_with_node=*/false))
  , keeper_(*host, name, options_, callback_group_)
  , client_(host, options_, keeper_, callback_group_)
  , scenes_(masses_)
  , executor_(executorOptions(context_))
{
  using moveit_msgs::msg::AttachedCollisionObject;
  using moveit_msgs::msg::PlanningScene;
  rclcpp::SubscriptionOptions in_group;
  in_group.callback_group = callback_group_;
  mass_subscriptions_ = {
    host->create_subscription<AttachedCollisionObject>(
        "attached_collision_object", rclcpp::QoS(SCENE_QUEUE),
        [this](const AttachedCollisionObject& message) { masses_.note(message); }, in_group),
    host->create_subscription<PlanningScene>(
        "planning_scene", rclcpp::QoS(SCENE_QUEUE), [this](const PlanningScene& message) { masses_.note(message); },
        in_group),
  };
  executor_.add_callback_group(callback_group_, host->get_node_base_interface());
  spinner_ = std::thread([this] { spin(); });
}

Pipeline::~Pipeline()
{
  closing_ = true;
  spinner_.join();
}

void Pipeline::noteMasses(const moveit_msgs::msg::PlanningScene& scene)
{
  masses_.note(scene);
}

void Pipeline::shareMasses(rclcpp::Node& host)
{
  using moveit_msgs::msg::RobotState;
  const auto topic = host.create_publisher<RobotState>(options_.hiddenTopic("masses"), rclcpp::QoS(1).transient_local());
  masses_.watch([topic](const RobotState& held) { topic->publish(held); });
}

void Pipeline::spin()
{
  while (!closing_ && context_->is_valid())
  {
    try
    {
      executor_.spin_once(SPIN_PERIOD);
    }
    catch (const std::exception& error)
    {
      RCLCPP_ERROR(logger_, "Could not handle a message from the facto_planner node: %s", error.what());
      std::this_thread::sleep_for(SPIN_PERIOD);
    }
  }
}

void Pipeline::sendAhead(planning_scene::PlanningSceneConstPtr scene, const std::atomic<bool>& terminated)
{
  // A camera replaces its octomap many times between two requests.
  const bool has_octomap = scene->getWorld()->hasObject(planning_scene::PlanningScene::OCTOMAP_NS);
  const std::unique_lock turn(turn_, std::try_to_lock);
  if (!turn || has_octomap || !client_.isReady())
    return;
  try
  {
    const auto revision = scenes_.capture(*scene);
    const Packet packet = question(scenes_.changes(*scene, *revision));
    scene.reset();
    if (client_.call(packet, DEFAULT_TIME, terminated).error.val == ErrorCodes::SUCCESS)
      scenes_.confirm(revision);
  }
  catch (const std::exception& error)
  {
    RCLCPP_DEBUG(logger_, "The scene was not sent ahead: %s", error.what());
  }
}

// The scene travels with the request: move_group holds its scene's lock, so the node could not ask for it.
template <typename Request>
Outcome Pipeline::askNode(const planning_scene::PlanningScene& scene, const Request& request,
                          const std::atomic<bool>& terminated)
{
  const std::shared_lock turn(turn_, LONGEST_TURN);
  const auto legs = legsOf(request);
  const auto revision = scenes_.capture(scene);
  Reply reply = client_.call(question(request, scenes_.changes(scene, *revision)), allowedTime(legs), terminated);
  if (reply.error.val == UNKNOWN_REVISION)
    reply = client_.call(question(request, scenes_.whole(scene, *revision)), allowedTime(legs), terminated);
  scenes_.confirm(revision);

  const ErrorCodes& error = reply.error;
  if (error.val != ErrorCodes::SUCCESS)
    throw PlanningError(error.val, messageOf(error));
  Outcome outcome;
  outcome.trajectory = readTrajectory(scene, *legs.at(0), reply.trajectory);
  outcome.code = ErrorCodes::SUCCESS;
  outcome.message = messageOf(error);  // it ends with the planner's warnings
  outcome.planning_time = reply.planning_time;
  return outcome;
}

Outcome Pipeline::plan(const planning_scene::PlanningScene& scene, const MotionPlanRequest& request,
                       const std::atomic<bool>& terminated)
{
  return attempt(logger_, [&] { return askNode(scene, request, terminated); });
}

Outcome Pipeline::plan(const planning_scene::PlanningScene& scene, const MotionSequenceRequest& sequence,
                       const std::atomic<bool>& terminated)
{
  return attempt(logger_, [&] { return askNode(scene, sequence, terminated); });
}
}  // namespace facto_moveit_plugin
