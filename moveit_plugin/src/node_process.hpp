#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

namespace facto_moveit_plugin
{
/// The planner node as a child process. It ends when its standard input closes, so it never outlives this process.
class NodeProcess
{
public:
  /// `name` comes back in the node's heartbeats. Throws std::runtime_error if the node cannot be started.
  NodeProcess(const std::string& name, const std::string& parameter_file_text,
              const std::vector<std::string>& remappings);
  ~NodeProcess();
  NodeProcess(const NodeProcess&) = delete;
  NodeProcess& operator=(const NodeProcess&) = delete;

  pid_t pid() const
  {
    return pid_;
  }

  /// Once it has ended: its exit status, or minus the number of the signal that ended it.
  std::optional<int> exitStatus();

private:
  pid_t pid_ = 0;
  int lifeline_ = -1;  ///< The writing end of its standard input.
  std::optional<int> status_;
};
}  // namespace facto_moveit_plugin
