#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#include <moveit_msgs/msg/move_it_error_codes.hpp>

namespace facto_moveit_plugin
{
using ErrorCodes = moveit_msgs::msg::MoveItErrorCodes;

/// A failed request: a MoveIt error code and a sentence for the user.
class PlanningError : public std::runtime_error
{
public:
  PlanningError(std::int32_t code, const std::string& message) : std::runtime_error(message), code(code)
  {
  }

  const std::int32_t code;
};
}  // namespace facto_moveit_plugin
