// An FR3 that is driven by torque and holds up its own weight. The constants are those of support/torque_arm.py.
#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include <Eigen/Cholesky>
#include <hardware_interface/system_interface.hpp>
#include <kdl/chaindynparam.hpp>
#include <kdl/tree.hpp>
#include <kdl_parser/kdl_parser.hpp>
#include <pluginlib/class_list_macros.hpp>

namespace facto_test
{
constexpr int JOINTS = 7;
constexpr double MASS_FACTOR = 1.1;      // on every link, so that the errors add up
constexpr double ROTOR_INERTIA = 0.195;  // kg m²
constexpr double FRICTION = 0.2;         // Nm
constexpr double TORQUE_RATE = 1000;     // Nm/s
constexpr double LONGEST_STEP = 1.5e-3;  // s

using hardware_interface::CallbackReturn;
using hardware_interface::return_type;

class TorqueArm : public hardware_interface::SystemInterface
{
public:
  CallbackReturn on_configure(const rclcpp_lifecycle::State&) override
  {
    KDL::Tree tree;
    KDL::Chain described;
    if (!kdl_parser::treeFromString(info_.original_xml, tree) || !tree.getChain("fr3_link0", "fr3_hand", described))
      return CallbackReturn::ERROR;
    for (KDL::Segment segment : described.segments)
    {
      segment.setInertia(MASS_FACTOR * segment.getInertia());
      chain_.addSegment(segment);
    }
    dynamics_ = std::make_unique<KDL::ChainDynParam>(chain_, KDL::Vector::Zero());
    for (int i = 0; i < JOINTS; ++i)
      position_(i) = std::stod(info_.joints[i].parameters.at("start"));
    return CallbackReturn::SUCCESS;
  }

  return_type read(const rclcpp::Time&, const rclcpp::Duration& period) override
  {
    const int steps = std::ceil(period.seconds() / LONGEST_STEP);
    for (int step = 0; step < steps; ++step)
      advance(period.seconds() / steps);
    for (int i = 0; i < JOINTS; ++i)
    {
      set_state(info_.joints[i].name + "/position", position_(i));
      set_state(info_.joints[i].name + "/velocity", velocity_(i));
    }
    return return_type::OK;
  }

  return_type write(const rclcpp::Time&, const rclcpp::Duration&) override
  {
    for (int i = 0; i < JOINTS; ++i)
    {
      const double command = get_command(info_.joints[i].name + "/effort");
      command_(i) = std::isfinite(command) ? command : 0.0;
    }
    return return_type::OK;
  }

private:
  void advance(double seconds)
  {
    const double most = TORQUE_RATE * seconds;
    torque_.data += (command_.data - torque_.data).cwiseMax(-most).cwiseMin(most);
    dynamics_->JntToMass(position_, mass_);
    dynamics_->JntToCoriolis(position_, velocity_, coriolis_);
    mass_.data.diagonal().array() += ROTOR_INERTIA;
    const Eigen::VectorXd friction = FRICTION * (velocity_.data / 0.01).array().tanh();
    velocity_.data += seconds * mass_.data.ldlt().solve(torque_.data - coriolis_.data - friction);
    position_.data += seconds * velocity_.data;
  }

  KDL::Chain chain_;
  std::unique_ptr<KDL::ChainDynParam> dynamics_;
  KDL::JntArray position_{ JOINTS }, velocity_{ JOINTS }, command_{ JOINTS }, torque_{ JOINTS }, coriolis_{ JOINTS };
  KDL::JntSpaceInertiaMatrix mass_{ JOINTS };
};
}  // namespace facto_test

PLUGINLIB_EXPORT_CLASS(facto_test::TorqueArm, hardware_interface::SystemInterface)
