<library path="facto_move_group_capabilities">
  <class name="facto_moveit_plugin/Sequences" type="facto_moveit_plugin::Sequences"
         base_class_type="move_group::MoveGroupCapability">
    <description>Plans a sequence as one motion in a facto pipeline, and by Pilz's blending in any other.</description>
  </class>
  <class name="facto_moveit_plugin/ApplyPlanningScene" type="facto_moveit_plugin::ApplyPlanningScene"
         base_class_type="move_group::MoveGroupCapability">
    <description>Applies a planning scene, and keeps the weights of its attached objects.</description>
  </class>
</library>
