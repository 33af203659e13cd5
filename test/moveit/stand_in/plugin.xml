<library path="torque_arm">
  <class name="facto_test/TorqueArm" type="facto_test::TorqueArm" base_class_type="hardware_interface::SystemInterface">
    <description>An FR3 that is driven by torque, on KDL's dynamics.</description>
  </class>
</library>
