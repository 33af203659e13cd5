<?xml version="1.0"?>
<robot name="fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="fr3_semantics.xacro"/>
  <virtual_joint name="virtual_joint" type="fixed" parent_frame="world" child_link="base"/>
  <xacro:fr3_semantics prefix=""/>
</robot>
