<?xml version="1.0"?>
<package format="3">
  <name>franka_bringup</name>
  <version>0.0.0</version>
  <description>A stand-in for facto_planner's tests.</description>
  <maintainer email="maintainers@users.noreply.factoplanner.example">facto_planner maintainers</maintainer>
  <license>Apache-2.0</license>
  <export><build_type>ament_cmake</build_type></export>
</package>
