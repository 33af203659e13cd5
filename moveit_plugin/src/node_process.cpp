#include "node_process.hpp"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <system_error>
#include <thread>
#include <utility>

#include <ament_index_cpp/get_package_prefix.hpp>

#include "clock.hpp"

namespace facto_moveit_plugin
{
namespace
{
constexpr int PARAMETERS_DESCRIPTOR = 3;  // in the child
constexpr double TIME_TO_END = 4.0;       // s for the node to stop a motion and leave, before it is killed

/// An open file descriptor.
struct Descriptor
{
  explicit Descriptor(int opened) : number(opened)
  {
    if (number < 0)
      throw std::system_error(errno, std::generic_category(), "cannot open a file for the node");
  }
  ~Descriptor()
  {
    if (number >= 0)
      close(number);
  }
  Descriptor(const Descriptor&) = delete;

  int number;
};

std::vector<char*> nullTerminated(std::vector<std::string>& words)
{
  std::vector<char*> pointers;
  for (std::string& word : words)
    pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

pid_t spawn(std::vector<std::string> command, const Descriptor& input, const Descriptor& parameters)
{
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input.number, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, parameters.number, PARAMETERS_DESCRIPTOR);
  // Or the node would hold the host's sockets open.
  posix_spawn_file_actions_addclosefrom_np(&actions, PARAMETERS_DESCRIPTOR + 1);
  pid_t pid = 0;
  const int error = posix_spawn(&pid, command[0].c_str(), &actions, nullptr, nullTerminated(command).data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    throw std::system_error(error, std::generic_category(), "cannot run " + command[0]);
  return pid;
}
}  // namespace

NodeProcess::NodeProcess(const std::string& name, const std::string& parameter_file_text,
                         const std::vector<std::string>& remappings)
{
  const std::string program = ament_index_cpp::get_package_prefix("facto_planner") + "/lib/facto_planner/planner_node";
  const std::string file = "/proc/self/fd/" + std::to_string(PARAMETERS_DESCRIPTOR);
  std::vector<std::string> command = { program, "--child=" + name, "--ros-args", "--params-file", file };
  for (const std::string& remapping : remappings)
    command.insert(command.end(), { "--remap", remapping });

  // A file in memory leaves nothing behind, however this process ends.
  const Descriptor parameters(memfd_create("facto_planner_parameters", MFD_CLOEXEC));
  const auto size = static_cast<ssize_t>(parameter_file_text.size());
  int ends[2];
  if (write(parameters.number, parameter_file_text.data(), size) != size || pipe2(ends, O_CLOEXEC) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot pass the node its parameters");
  const Descriptor reading(ends[0]);
  Descriptor writing(ends[1]);
  pid_ = spawn(command, reading, parameters);
  lifeline_ = std::exchange(writing.number, -1);
}

NodeProcess::~NodeProcess()
{
  close(lifeline_);
  const auto asked = Clock::now();
  while (!exitStatus())
  {
    if (secondsSince(asked) > TIME_TO_END)
      kill(pid_, SIGKILL);
    std::this_thread::sleep_for(POLL_PERIOD);
  }
}

std::optional<int> NodeProcess::exitStatus()
{
  int status = 0;
  // waitpid fails if the host has reaped the child itself.
  if (!status_ && waitpid(pid_, &status, WNOHANG) != 0)
    status_ = WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
  return status_;
}
}  // namespace facto_moveit_plugin
