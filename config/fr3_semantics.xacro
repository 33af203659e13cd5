<?xml version="1.0"?>
<!-- One arm's groups and states. Names, and the pairs that need no check, follow franka_description. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="fr3_ready" params="prefix">
    <joint name="${prefix}fr3_joint1" value="0"/>
    <joint name="${prefix}fr3_joint2" value="${-pi / 4}"/>
    <joint name="${prefix}fr3_joint3" value="0"/>
    <joint name="${prefix}fr3_joint4" value="${-3 * pi / 4}"/>
    <joint name="${prefix}fr3_joint5" value="0"/>
    <joint name="${prefix}fr3_joint6" value="${pi / 2}"/>
    <joint name="${prefix}fr3_joint7" value="${pi / 4}"/>
  </xacro:macro>

  <xacro:macro name="fr3_unchecked" params="link others prefix:=^">
    <xacro:property name="names" value="${others.split()}"/>
    <disable_collisions link1="${prefix}fr3_${link}" link2="${prefix}fr3_${names[0]}" reason="Never"/>
    <xacro:if value="${len(names) > 1}">
      <xacro:fr3_unchecked link="${link}" others="${' '.join(names[1:])}"/>
    </xacro:if>
  </xacro:macro>

  <xacro:macro name="fr3_semantics" params="prefix">
    <group name="${prefix}fr3_arm">
      <chain base_link="${prefix}fr3_link0" tip_link="${prefix}fr3_link8"/>
    </group>
    <group name="${prefix}fr3_hand">
      <link name="${prefix}fr3_hand"/>
      <link name="${prefix}fr3_leftfinger"/>
      <link name="${prefix}fr3_rightfinger"/>
    </group>
    <end_effector name="${prefix}fr3_hand" group="${prefix}fr3_hand" parent_group="${prefix}fr3_arm"
      parent_link="${prefix}fr3_link8"/>

    <group_state name="ready" group="${prefix}fr3_arm"><xacro:fr3_ready prefix="${prefix}"/></group_state>
    <group_state name="open" group="${prefix}fr3_hand">
      <joint name="${prefix}fr3_finger_joint1" value="0.035"/>
    </group_state>
    <group_state name="close" group="${prefix}fr3_hand">
      <joint name="${prefix}fr3_finger_joint1" value="0"/>
    </group_state>

    <xacro:fr3_unchecked link="link0" others="link1 link2 link3 link4"/>
    <xacro:fr3_unchecked link="link1" others="link2 link3 link4"/>
    <xacro:fr3_unchecked link="link2" others="link3 link4 link6"/>
    <xacro:fr3_unchecked link="link3" others="link4 link5 link6 link7 hand leftfinger rightfinger"/>
    <xacro:fr3_unchecked link="link4" others="link5 link6 link7 hand leftfinger rightfinger"/>
    <xacro:fr3_unchecked link="link5" others="link6 link7"/>
    <xacro:fr3_unchecked link="link6" others="link7 hand leftfinger rightfinger"/>
    <xacro:fr3_unchecked link="link7" others="hand leftfinger rightfinger"/>
    <xacro:fr3_unchecked link="hand" others="leftfinger rightfinger"/>
    <xacro:fr3_unchecked link="leftfinger" others="rightfinger"/>
  </xacro:macro>
</robot>
