#pragma once

#include <chrono>
#include <sstream>
#include <string>

namespace facto_moveit_plugin
{
using Clock = std::chrono::steady_clock;

/// Bounds how late a stop or a deadline is noticed. A reply ends a wait at once.
inline constexpr std::chrono::milliseconds POLL_PERIOD{ 10 };

inline double secondsSince(Clock::time_point start)
{
  return std::chrono::duration<double>(Clock::now() - start).count();
}

inline std::string formatSeconds(double seconds)
{
  std::ostringstream text;
  text << seconds << " s";
  return text.str();
}
}  // namespace facto_moveit_plugin
