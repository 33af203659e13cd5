# Stands in for franka_ros2: hardware that is driven by torque, and the packages that the launch files look for.
cmake_minimum_required(VERSION 3.16)
project(franka_bringup CXX)

find_package(ament_cmake REQUIRED)
find_package(Eigen3 REQUIRED)
find_package(hardware_interface REQUIRED)
find_package(kdl_parser REQUIRED)
find_package(pluginlib REQUIRED)

add_library(torque_arm SHARED torque_arm.cpp)
target_compile_features(torque_arm PRIVATE cxx_std_17)
target_link_libraries(torque_arm Eigen3::Eigen hardware_interface::hardware_interface kdl_parser::kdl_parser
                      pluginlib::pluginlib)
pluginlib_export_plugin_description_file(hardware_interface plugin.xml)
install(TARGETS torque_arm DESTINATION lib)
install(FILES franka_arm.urdf.xacro DESTINATION share/franka_bringup/urdf)

ament_index_register_resource(packages PACKAGE_NAME franka_gripper CONTENT " ")
install(PROGRAMS gripper.py DESTINATION lib/franka_gripper RENAME franka_gripper_node)
file(WRITE ${CMAKE_BINARY_DIR}/franka_gripper_node.yaml "/**: {ros__parameters: {opening: 0.035}}\n")
install(FILES ${CMAKE_BINARY_DIR}/franka_gripper_node.yaml DESTINATION share/franka_gripper/config)

ament_package()
