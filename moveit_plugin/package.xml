<?xml version="1.0"?>
<package format="3">
  <name>facto_moveit_plugin</name>
  <version>0.2.0</version>
  <description>MoveIt planner and move_group capabilities that forward requests and sequences to the facto_planner node.</description>
  <maintainer email="maintainers@users.noreply.factoplanner.example">facto_planner maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>

  <depend>ament_index_cpp</depend>
  <depend>moveit_core</depend>
  <depend>moveit_msgs</depend>
  <depend>moveit_ros_move_group</depend>
  <depend>pilz_industrial_motion_planner</depend>
  <depend>pluginlib</depend>
  <depend>rclcpp</depend>
  <depend>rclcpp_action</depend>
  <depend>std_msgs</depend>

  <exec_depend>facto_planner</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
