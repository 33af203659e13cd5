<library path="facto_moveit_plugin">
  <class name="facto_moveit_plugin/FactoPlanner" type="facto_moveit_plugin::FactoPlanner"
         base_class_type="planning_interface::PlannerManager">
    <description>Forwards each request, with what has changed in the planning scene, to the facto_planner node.</description>
  </class>
</library>
