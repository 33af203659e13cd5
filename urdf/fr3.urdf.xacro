<?xml version="1.0"?>
<robot name="fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="fr3_arm.xacro"/>
  <link name="base"/>
  <xacro:fr3_arm prefix="" xyz="0 0 0"/>
</robot>
