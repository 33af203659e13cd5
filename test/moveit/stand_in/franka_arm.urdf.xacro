<?xml version="1.0"?>
<robot name="fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="$(find franka_description)/robots/fr3/fr3.urdf.xacro"/>
  <xacro:macro name="driven" params="number start">
    <joint name="fr3_joint${number}">
      <param name="start">${start}</param>
      <command_interface name="effort"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
    </joint>
  </xacro:macro>
  <ros2_control name="torque_arm" type="system">
    <hardware><plugin>facto_test/TorqueArm</plugin></hardware>
    <xacro:driven number="1" start="0"/>
    <xacro:driven number="2" start="${-pi / 4}"/>
    <xacro:driven number="3" start="0"/>
    <xacro:driven number="4" start="${-3 * pi / 4}"/>
    <xacro:driven number="5" start="0"/>
    <xacro:driven number="6" start="${pi / 2}"/>
    <xacro:driven number="7" start="${pi / 4}"/>
  </ros2_control>
</robot>
