<?xml version="1.0"?>
<!-- One FR3 with the Franka Hand. Dimensions, masses and limits are those of franka_description 1.0.1, and the braking
     constants are libfranka's for the same limits (Franka Robotics GmbH, Apache-2.0). Units are m, kg, rad and s. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- Two models enclose the true arm. Facto is quick with hundreds of spheres, and MoveIt with a few shapes a link.
       The shapes are also what is drawn. -->
  <xacro:arg name="collision" default="spheres"/>
  <xacro:property name="model" value="${dict(spheres='spheres', shapes='shapes')['$(arg collision)']}"/>
  <xacro:include filename="fr3_shapes.xacro"/>
  <xacro:if value="${model == 'spheres'}"><xacro:include filename="fr3_spheres.xacro"/></xacro:if>

  <!-- A finger's four boxes are its true collision geometry. -->
  <xacro:macro name="fr3_leftfinger_shapes" params="colour">
    <xacro:block xyz="0 0.0185 0.011" rpy="0 0 0" size="0.022 0.015 0.02"/>
    <xacro:block xyz="0 0.0068 0.0022" rpy="0 0 0" size="0.022 0.0088 0.0038"/>
    <xacro:block xyz="0 0.0159 0.02835" rpy="${pi / 6} 0 0" size="0.0175 0.007 0.0235"/>
    <xacro:block xyz="0 0.00758 0.04525" rpy="0 0 0" size="0.0175 0.0152 0.0185"/>
  </xacro:macro>

  <material name="white"><color rgba="0.92 0.92 0.92 1"/></material>
  <material name="grey"><color rgba="0.6 0.62 0.65 1"/></material>
  <material name="dark"><color rgba="0.2 0.2 0.22 1"/></material>

  <xacro:macro name="shape" params="xyz rpy colour:=^ *geometry">
    <visual>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="geometry"/></geometry>
      <material name="${colour}"/>
    </visual>
    <xacro:if value="${model == 'shapes'}">
      <collision><origin xyz="${xyz}" rpy="${rpy}"/><geometry><xacro:insert_block name="geometry"/></geometry></collision>
    </xacro:if>
  </xacro:macro>
  <xacro:macro name="block" params="xyz rpy size">
    <xacro:shape xyz="${xyz}" rpy="${rpy}"><box size="${size}"/></xacro:shape>
  </xacro:macro>
  <xacro:macro name="drum" params="xyz rpy radius length">
    <xacro:shape xyz="${xyz}" rpy="${rpy}"><cylinder radius="${radius}" length="${length}"/></xacro:shape>
  </xacro:macro>
  <xacro:macro name="dome" params="xyz radius">
    <xacro:shape xyz="${xyz}" rpy="0 0 0"><sphere radius="${radius}"/></xacro:shape>
  </xacro:macro>
  <xacro:macro name="ball" params="xyz radius">
    <collision><origin xyz="${xyz}"/><geometry><sphere radius="${radius}"/></geometry></collision>
  </xacro:macro>

  <!-- moments: xx yy zz. products: xy xz yz. like: the link whose geometry it has. -->
  <xacro:macro name="fr3_link" params="name mass centre moments products like colour prefix:=^">
    <xacro:property name="i" value="${moments.split() + products.split()}"/>
    <link name="${prefix}fr3_${name}">
      <inertial>
        <origin xyz="${centre}"/>
        <mass value="${mass}"/>
        <inertia ixx="${i[0]}" iyy="${i[1]}" izz="${i[2]}" ixy="${i[3]}" ixz="${i[4]}" iyz="${i[5]}"/>
      </inertial>
      <xacro:call macro="fr3_${like}_shapes" colour="${colour}"/>
      <xacro:if value="${model == 'spheres'}"><xacro:call macro="fr3_${like}_spheres"/></xacro:if>
    </link>
  </xacro:macro>

  <xacro:macro name="fr3_joint" params="number xyz quarter_turns lower upper velocity effort deceleration offset prefix:=^">
    <joint name="${prefix}fr3_joint${number}" type="revolute">
      <parent link="${prefix}fr3_link${number - 1}"/>
      <child link="${prefix}fr3_link${number}"/>
      <origin xyz="${xyz}" rpy="${quarter_turns * pi / 2} 0 0"/>
      <axis xyz="0 0 1"/>
      <limit lower="${lower}" upper="${upper}" velocity="${velocity}" effort="${effort}"/>
      <position_based_velocity_limits deceleration_limit="${deceleration}" velocity_offset="${offset}"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="fr3_mount" params="name parent child xyz yaw:=0 prefix:=^">
    <joint name="${prefix}fr3_${name}" type="fixed">
      <parent link="${parent}"/>
      <child link="${prefix}fr3_${child}"/>
      <origin xyz="${xyz}" rpy="0 0 ${yaw}"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="fr3_finger_joint" params="number child prefix:=^">
    <joint name="${prefix}fr3_finger_joint${number}" type="prismatic">
      <parent link="${prefix}fr3_hand"/>
      <child link="${prefix}fr3_${child}"/>
      <origin xyz="0 0 0.0584" rpy="0 0 ${(number - 1) * pi}"/>
      <axis xyz="0 1 0"/>
      <limit lower="0" upper="0.04" velocity="0.2" effort="100"/>
      <xacro:if value="${number == 2}"><mimic joint="${prefix}fr3_finger_joint1"/></xacro:if>
    </joint>
  </xacro:macro>

  <xacro:macro name="fr3_arm" params="prefix xyz">
    <xacro:fr3_link name="link0" mass="2.3966" centre="-0.0172 0.0004 0.0745"
      moments="0.009 0.0115 0.0085" products="0 0.002 0"
      like="link0" colour="grey"/>
    <xacro:fr3_link name="link1" mass="2.927465" centre="4.128e-07 -0.01812513 -0.0386036"
      moments="0.02392732 0.02248216 0.006350098" products="1.33179e-05 -0.0001140477 -0.001995032"
      like="link1" colour="white"/>
    <xacro:fr3_link name="link2" mass="2.935537" centre="0.003182886 -0.07432216 0.008814608"
      moments="0.04193895 0.02514515 0.06170214" products="0.0002025733 0.004077784 -0.004225216"
      like="link2" colour="white"/>
    <xacro:fr3_link name="link3" mass="2.244901" centre="0.04070157 -0.004820057 -0.02897308"
      moments="0.02410143 0.01974053 0.01904449" products="0.002404695 -0.002856269 -0.002104213"
      like="link3" colour="white"/>
    <xacro:fr3_link name="link4" mass="2.615596" centre="-0.0459101 0.0630493 -0.008518787"
      moments="0.03452998 0.02888162 0.04125471" products="0.01322552 0.01015143 -0.0009762834"
      like="link4" colour="white"/>
    <xacro:fr3_link name="link5" mass="2.327121" centre="-0.00160396 0.02925363 -0.0972966"
      moments="0.05161028 0.0478773 0.01642363" products="-0.005715173 -0.003567317 0.01067399"
      like="link5" colour="white"/>
    <xacro:fr3_link name="link6" mass="1.817038" centre="0.05971312 -0.04102947 -0.01016927"
      moments="0.005412334 0.01405833 0.01608082" products="0.006193456 0.001421929 -0.001314075"
      like="link6" colour="white"/>
    <xacro:fr3_link name="link7" mass="0.6271433" centre="0.004522582 0.008626192 -0.01616333"
      moments="0.0002109239 0.0001771857 5.993191e-05" products="-2.433299e-05 4.56448e-05 8.74407e-05"
      like="link7" colour="grey"/>
    <xacro:fr3_link name="hand" mass="0.6544" centre="-3.76e-05 0.0119128 0.020726"
      moments="0.00186 0.0003 0.00174" products="0 0 -2e-05"
      like="hand" colour="white"/>
    <xacro:fr3_link name="leftfinger" mass="0.0291" centre="0 0.015285 0.0219675"
      moments="8.49e-06 8.53e-06 1.77e-06" products="0 0 -1.06e-06"
      like="leftfinger" colour="dark"/>
    <xacro:fr3_link name="rightfinger" mass="0.0291" centre="0 0.015285 0.0219675"
      moments="8.49e-06 8.53e-06 1.77e-06" products="0 0 -1.06e-06"
      like="leftfinger" colour="dark"/>
    <link name="${prefix}fr3_link8"/>
    <link name="${prefix}fr3_hand_tcp"/>

    <xacro:fr3_mount name="base_joint" parent="base" child="link0" xyz="${xyz}"/>
    <xacro:fr3_joint number="1" xyz="0 0 0.333" quarter_turns="0" lower="-2.7437" upper="2.7437"
      velocity="2.62" effort="87" deceleration="6" offset="0.3"/>
    <xacro:fr3_joint number="2" xyz="0 0 0" quarter_turns="-1" lower="-1.7837" upper="1.7837"
      velocity="2.62" effort="87" deceleration="2.585" offset="0.2"/>
    <xacro:fr3_joint number="3" xyz="0 -0.316 0" quarter_turns="1" lower="-2.9007" upper="2.9007"
      velocity="2.62" effort="87" deceleration="3.5" offset="0.2"/>
    <xacro:fr3_joint number="4" xyz="0.0825 0 0" quarter_turns="1" lower="-3.0421" upper="-0.1518"
      velocity="2.62" effort="87" deceleration="4" offset="0.3"/>
    <xacro:fr3_joint number="5" xyz="-0.0825 0.384 0" quarter_turns="-1" lower="-2.8065" upper="2.8065"
      velocity="5.26" effort="12" deceleration="17" offset="0.35"/>
    <xacro:fr3_joint number="6" xyz="0 0 0" quarter_turns="1" lower="0.5445" upper="4.5169"
      velocity="4.18" effort="12" deceleration="5.5" offset="0.35"/>
    <xacro:fr3_joint number="7" xyz="0.088 0 0" quarter_turns="1" lower="-3.0159" upper="3.0159"
      velocity="5.26" effort="12" deceleration="17" offset="0.35"/>
    <xacro:fr3_mount name="joint8" parent="${prefix}fr3_link7" child="link8" xyz="0 0 0.107"/>
    <xacro:fr3_mount name="hand_joint" parent="${prefix}fr3_link8" child="hand" xyz="0 0 0" yaw="${-pi / 4}"/>
    <xacro:fr3_mount name="hand_tcp_joint" parent="${prefix}fr3_hand" child="hand_tcp" xyz="0 0 0.1034"/>
    <xacro:fr3_finger_joint number="1" child="leftfinger"/>
    <xacro:fr3_finger_joint number="2" child="rightfinger"/>
  </xacro:macro>
</robot>
