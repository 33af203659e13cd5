<?xml version="1.0"?>
<package format="3">
  <name>facto_moveit_plugin</name>
  <version>0.1.0</version>
  <description>MoveIt planner plugin that forwards each request to the facto_planner node.</description>
  <maintainer email="maintainers@users.noreply.factoplanner.example">facto_planner maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>

  <depend>moveit_core</depend>
  <depend>moveit_msgs</depend>
  <depend>pluginlib</depend>
  <depend>rclcpp</depend>
  <depend>rclcpp_action</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
