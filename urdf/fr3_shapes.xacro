<?xml version="1.0"?>
<!-- Written by tools/fit_fr3_shapes.py. The shapes enclose the collision geometry of franka_description 1.0.1
     (Franka Robotics GmbH, Apache-2.0). -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="fr3_link0_shapes" params="colour">
    <xacro:drum xyz="-0.0071 -0.0001 0.1099" rpy="0.0000 0.0000 0.0000" radius="0.0692" length="0.0606"/>
    <xacro:drum xyz="-0.0113 -0.0009 0.0439" rpy="0.0000 0.0000 0.0000" radius="0.0841" length="0.0880"/>
    <xacro:drum xyz="-0.0659 -0.0024 0.0299" rpy="0.0000 0.0000 0.0000" radius="0.0751" length="0.0602"/>
    <xacro:block xyz="-0.0625 0.0000 0.0891" rpy="0.0000 -0.6888 0.0000" size="0.1336 0.1136 0.0344"/>
    <xacro:block xyz="-0.0632 -0.0144 0.0084" rpy="0.0000 0.0000 -0.1959" size="0.1854 0.1304 0.0174"/>
    <xacro:block xyz="-0.0604 0.0141 0.0086" rpy="0.0000 0.0000 0.1809" size="0.1820 0.1332 0.0176"/>
  </xacro:macro>
  <xacro:macro name="fr3_link1_shapes" params="colour">
    <xacro:drum xyz="-0.0003 -0.0338 -0.0030" rpy="1.5708 0.0000 0.0000" radius="0.0588" length="0.0670"/>
    <xacro:dome xyz="-0.0005 -0.0776 0.0001" radius="0.0566"/>
    <xacro:drum xyz="-0.0001 -0.0432 -0.0473" rpy="-2.6908 0.0000 0.0000" radius="0.0566" length="0.1670"/>
    <xacro:drum xyz="0.0006 -0.0003 -0.1708" rpy="0.0000 0.0000 0.0000" radius="0.0565" length="0.0430"/>
    <xacro:dome xyz="-0.0007 -0.0019 -0.1365" radius="0.0604"/>
  </xacro:macro>
  <xacro:macro name="fr3_link2_shapes" params="colour">
    <xacro:drum xyz="0.0015 -0.0026 0.0340" rpy="0.0000 0.0000 0.0000" radius="0.0599" length="0.0674"/>
    <xacro:dome xyz="-0.0001 -0.0004 0.0772" radius="0.0571"/>
    <xacro:drum xyz="-0.0001 -0.0475 0.0427" rpy="2.0206 0.0000 0.0000" radius="0.0568" length="0.1700"/>
    <xacro:drum xyz="0.0001 -0.1728 0.0003" rpy="1.5708 0.0000 0.0000" radius="0.0566" length="0.0428"/>
    <xacro:dome xyz="-0.0003 -0.1368 0.0018" radius="0.0604"/>
  </xacro:macro>
  <xacro:macro name="fr3_link3_shapes" params="colour">
    <xacro:drum xyz="0.0005 0.0002 -0.0989" rpy="0.0000 0.0000 0.0000" radius="0.0571" length="0.0486"/>
    <xacro:dome xyz="-0.0006 -0.0001 -0.0643" radius="0.0535"/>
    <xacro:drum xyz="0.0441 0.0346 -0.0353" rpy="-0.9164 0.6513 -0.3300" radius="0.0465" length="0.1442"/>
    <xacro:drum xyz="0.0810 0.0305 -0.0030" rpy="-1.5708 0.0000 0.0000" radius="0.0588" length="0.0606"/>
    <xacro:dome xyz="0.0825 0.0622 -0.0018" radius="0.0558"/>
  </xacro:macro>
  <xacro:macro name="fr3_link4_shapes" params="colour">
    <xacro:drum xyz="-0.0818 0.0980 0.0001" rpy="1.5708 0.0000 0.0000" radius="0.0574" length="0.0528"/>
    <xacro:dome xyz="-0.0826 0.0618 -0.0000" radius="0.0534"/>
    <xacro:drum xyz="-0.0383 0.0331 0.0342" rpy="0.6359 0.6212 0.2105" radius="0.0466" length="0.1430"/>
    <xacro:drum xyz="-0.0018 0.0009 0.0308" rpy="0.0000 0.0000 0.0000" radius="0.0584" length="0.0612"/>
    <xacro:dome xyz="0.0004 -0.0003 0.0626" radius="0.0555"/>
  </xacro:macro>
  <xacro:macro name="fr3_link5_shapes" params="colour">
    <xacro:drum xyz="0.0002 0.0024 -0.2290" rpy="0.0000 0.0000 0.0000" radius="0.0568" length="0.0604"/>
    <xacro:dome xyz="-0.0002 0.0154 -0.2125" radius="0.0566"/>
    <xacro:drum xyz="-0.0000 0.0244 -0.1989" rpy="-1.0494 0.0000 0.0000" radius="0.0449" length="0.1162"/>
    <xacro:drum xyz="-0.0134 0.0869 -0.1072" rpy="-0.2194 0.0000 0.0000" radius="0.0258" length="0.1730"/>
    <xacro:drum xyz="0.0133 0.0869 -0.1088" rpy="-0.2104 0.0000 0.0000" radius="0.0257" length="0.1692"/>
    <xacro:drum xyz="-0.0002 0.0394 -0.0001" rpy="-1.5708 0.0000 0.0000" radius="0.0494" length="0.0440"/>
    <xacro:dome xyz="0.0008 0.0846 -0.0019" radius="0.0574"/>
  </xacro:macro>
  <xacro:macro name="fr3_link6_shapes" params="colour">
    <xacro:drum xyz="0.0036 -0.0010 0.0126" rpy="0.0000 0.0000 0.0000" radius="0.0535" length="0.0632"/>
    <xacro:drum xyz="0.0167 0.0004 0.0200" rpy="0.0000 1.5226 0.0000" radius="0.0436" length="0.0956"/>
    <xacro:drum xyz="0.0232 0.0340 0.0069" rpy="-1.7629 1.1454 -1.3276" radius="0.0295" length="0.0864"/>
    <xacro:drum xyz="0.0846 -0.0036 -0.0016" rpy="-1.5708 0.0000 0.0000" radius="0.0489" length="0.0958"/>
    <xacro:dome xyz="0.0818 0.0431 -0.0016" radius="0.0480"/>
  </xacro:macro>
  <xacro:macro name="fr3_link7_shapes" params="colour">
    <xacro:drum xyz="0.0021 0.0019 0.0735" rpy="0.0000 0.0000 0.0000" radius="0.0478" length="0.0466"/>
    <xacro:drum xyz="-0.0000 0.0001 0.1007" rpy="0.0000 0.0000 0.0000" radius="0.0323" length="0.0090"/>
    <xacro:block xyz="0.0432 0.0435 0.0812" rpy="0.0000 0.0000 0.7737" size="0.0532 0.0666 0.0282"/>
    <xacro:block xyz="0.0332 0.0331 0.0775" rpy="0.0000 0.0000 0.8208" size="0.0374 0.0756 0.0350"/>
    <xacro:dome xyz="-0.0348 -0.0347 0.0842" radius="0.0083"/>
  </xacro:macro>
  <xacro:macro name="fr3_hand_shapes" params="colour">
    <xacro:block xyz="0.0001 -0.0015 0.0335" rpy="0.0000 0.0000 0.0000" size="0.0448 0.2042 0.0654"/>
    <xacro:block xyz="0.0000 0.0100 0.0165" rpy="0.0000 0.0000 0.0000" size="0.0566 0.1610 0.0572"/>
    <xacro:drum xyz="-0.0000 0.0119 0.0116" rpy="-1.5708 0.0000 0.0000" radius="0.0335" length="0.0774"/>
    <xacro:drum xyz="-0.0001 -0.0523 -0.0054" rpy="-1.5708 0.0000 0.0000" radius="0.0215" length="0.1038"/>
    <xacro:drum xyz="0.0002 0.0294 0.0176" rpy="-1.5708 0.0000 0.0000" radius="0.0283" length="0.1316"/>
  </xacro:macro>
</robot>
