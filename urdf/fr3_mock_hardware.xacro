<?xml version="1.0"?>
<!-- Mock hardware for one arm. It takes positions, because mock_components does not turn torque into motion. -->
<robot name="fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="prefix" default=""/>
  <xacro:arg name="hand" default="true"/>

  <xacro:macro name="mock_joint" params="name start">
    <joint name="$(arg prefix)fr3_${name}">
      <command_interface name="position"/>
      <state_interface name="position"><param name="initial_value">${start}</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
  </xacro:macro>

  <ros2_control name="$(arg prefix)fr3_mock" type="system">
    <hardware>
      <plugin>mock_components/GenericSystem</plugin>
      <param name="calculate_dynamics">true</param>
    </hardware>
    <xacro:mock_joint name="joint1" start="0"/>
    <xacro:mock_joint name="joint2" start="${-pi / 4}"/>
    <xacro:mock_joint name="joint3" start="0"/>
    <xacro:mock_joint name="joint4" start="${-3 * pi / 4}"/>
    <xacro:mock_joint name="joint5" start="0"/>
    <xacro:mock_joint name="joint6" start="${pi / 2}"/>
    <xacro:mock_joint name="joint7" start="${pi / 4}"/>
    <xacro:if value="$(arg hand)"><xacro:mock_joint name="finger_joint1" start="0.035"/></xacro:if>
  </ros2_control>
</robot>
