<?xml version="1.0"?>
<robot name="fr3_dual" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="fr3_semantics.xacro"/>
  <virtual_joint name="virtual_joint" type="fixed" parent_frame="world" child_link="base"/>
  <xacro:fr3_semantics prefix="left_"/>
  <xacro:fr3_semantics prefix="right_"/>
  <group name="both_arms">
    <group name="left_fr3_arm"/>
    <group name="right_fr3_arm"/>
  </group>
  <group_state name="ready" group="both_arms">
    <xacro:fr3_ready prefix="left_"/>
    <xacro:fr3_ready prefix="right_"/>
  </group_state>
  <disable_collisions link1="left_fr3_link0" link2="right_fr3_link0" reason="Never"/>
</robot>
