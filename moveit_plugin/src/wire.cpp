#include "wire.hpp"

#include <atomic>
#include <cstring>
#include <random>
#include <utility>

#include <rclcpp/duration.hpp>
#include <rclcpp/serialization.hpp>
#include <rclcpp/serialized_message.hpp>

#include "moveit_compat.hpp"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "numbers are copied as they lie in memory");

namespace facto_moveit_plugin
{
namespace
{
enum class Kind : std::uint32_t
{
  MOTION,
  SEQUENCE,
  CANCELLATION,
  SCENE
};

/// Several plugins may share a node, so each counts from a place of its own.
Token newToken()
{
  static std::atomic<Token> next{ [] {
    std::random_device entropy;
    return std::uniform_int_distribution<Token>()(entropy);
  }() };
  return next++;
}

void appendBytes(Packet& packet, const void* bytes, std::size_t size)
{
  const auto* first = static_cast<const std::uint8_t*>(bytes);
  packet.data.insert(packet.data.end(), first, first + size);
}

template <typename Message>
void appendMessage(Packet& packet, const Message& message)
{
  rclcpp::SerializedMessage serialized;
  rclcpp::Serialization<Message>().serialize_message(&message, &serialized);
  const auto size = static_cast<std::uint32_t>(serialized.size());
  appendBytes(packet, &size, sizeof(size));
  appendBytes(packet, serialized.get_rcl_serialized_message().buffer, size);
}

Packet heading(Token token, Kind kind)
{
  Packet packet;
  packet.data.resize(sizeof(token) + sizeof(kind));
  std::memcpy(packet.data.data(), &token, sizeof(token));
  std::memcpy(packet.data.data() + sizeof(token), &kind, sizeof(kind));
  return packet;
}

template <typename... Messages>
Packet questionOfKind(Kind kind, const Messages&... parts)
{
  Packet packet = heading(newToken(), kind);
  (appendMessage(packet, parts), ...);
  return packet;
}

bool movesOnlyJoints(const moveit_msgs::msg::PlanningScene& changes)
{
  moveit_msgs::msg::PlanningScene plain;
  plain.name = changes.name;
  plain.is_diff = plain.robot_state.is_diff = true;
  plain.robot_state.joint_state = changes.robot_state.joint_state;
  return plain == changes;
}

template <typename Request>
Packet questionInScene(Kind kind, const Request& request, const moveit_msgs::msg::PlanningScene& scene)
{
  if (!movesOnlyJoints(scene))
    return questionOfKind(kind, request, scene);
  Packet packet = questionOfKind(kind, request);
  const std::uint32_t no_scene = 0;
  appendBytes(packet, &no_scene, sizeof(no_scene));
  auto joints = scene.robot_state.joint_state;
  joints.header.frame_id = scene.name;
  appendMessage(packet, joints);
  return packet;
}

class PacketReader
{
public:
  explicit PacketReader(const Packet& packet) : bytes_(packet.data)
  {
  }

  template <typename Number>
  Number number()
  {
    Number value;
    std::memcpy(&value, take(sizeof(value)), sizeof(value));
    return value;
  }

  std::vector<double> numbers(std::size_t count)
  {
    const std::uint8_t* first = take(count * sizeof(double));
    std::vector<double> values(count);
    std::memcpy(values.data(), first, count * sizeof(double));
    return values;
  }

  std::string text()
  {
    const auto size = number<std::uint32_t>();
    return std::string(reinterpret_cast<const char*>(take(size)), size);
  }

private:
  const std::uint8_t* take(std::size_t size)
  {
    if (size > bytes_.size() - taken_)
      throw PlanningError(ErrorCodes::COMMUNICATION_FAILURE, "the facto_planner node's reply is cut short");
    return bytes_.data() + std::exchange(taken_, taken_ + size);
  }

  const std::vector<std::uint8_t>& bytes_;
  std::size_t taken_ = 0;
};
}  // namespace

Packet question(const moveit_msgs::msg::MotionPlanRequest& request, const moveit_msgs::msg::PlanningScene& scene)
{
  return questionInScene(Kind::MOTION, request, scene);
}

Packet question(const moveit_msgs::msg::MotionSequenceRequest& sequence, const moveit_msgs::msg::PlanningScene& scene)
{
  return questionInScene(Kind::SEQUENCE, sequence, scene);
}

Packet question(const moveit_msgs::msg::PlanningScene& scene)
{
  return questionOfKind(Kind::SCENE, scene);
}

Packet cancellation(Token token)
{
  return heading(token, Kind::CANCELLATION);
}

Token tokenOf(const Packet& packet)
{
  return PacketReader(packet).number<Token>();
}

Reply readReply(const Packet& packet)
{
  PacketReader reader(packet);
  reader.number<Token>();
  Reply reply;
  const auto code = reader.number<std::int32_t>();
  reply.planning_time = reader.number<double>();
  const auto joints = reader.number<std::uint32_t>();
  const auto points = reader.number<std::uint32_t>();
  reply.error = errorCode(code, reader.text());
  for (std::uint32_t i = 0; i < joints; ++i)
    reply.trajectory.joint_names.push_back(reader.text());
  for (std::uint32_t i = 0; i < points; ++i)
  {
    auto& point = reply.trajectory.points.emplace_back();
    point.time_from_start = rclcpp::Duration::from_nanoseconds(static_cast<std::int64_t>(reader.number<double>()));
    point.positions = reader.numbers(joints);
    point.velocities = reader.numbers(joints);
    point.accelerations = reader.numbers(joints);
  }
  return reply;
}
}  // namespace facto_moveit_plugin
