<?xml version="1.0"?>
<robot name="fr3_dual" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="fr3_arm.xacro"/>
  <link name="base"/>
  <xacro:fr3_arm prefix="left_" xyz="0 0.35 0"/>
  <xacro:fr3_arm prefix="right_" xyz="0 -0.35 0"/>
</robot>
