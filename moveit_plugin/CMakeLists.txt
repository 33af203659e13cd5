cmake_minimum_required(VERSION 3.22)
project(facto_moveit_plugin LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(ament_cmake REQUIRED)
find_package(ament_index_cpp REQUIRED)
find_package(moveit_core REQUIRED)
find_package(moveit_msgs REQUIRED)
find_package(pluginlib REQUIRED)
find_package(rclcpp REQUIRED)
find_package(rclcpp_action REQUIRED)
find_package(std_msgs REQUIRED)
# Only move_group's capabilities need these.
find_package(moveit_ros_move_group QUIET)
find_package(pilz_industrial_motion_planner QUIET)

add_compile_options(-Wall -Wextra -Wpedantic)
# MoveIt's headers take most of the time to compile, so each library reads them once.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# What the planner and the capabilities share.
add_library(
  facto_pipeline SHARED
  src/held_masses.cpp
  src/node_client.cpp
  src/node_keeper.cpp
  src/node_process.cpp
  src/parameters.cpp
  src/pipeline.cpp
  src/scene_sender.cpp
  src/trajectories.cpp
  src/wire.cpp)
target_compile_features(facto_pipeline PUBLIC cxx_std_17)
target_link_libraries(
  facto_pipeline PUBLIC ament_index_cpp::ament_index_cpp ${moveit_core_TARGETS} ${moveit_msgs_TARGETS} rclcpp::rclcpp
                        ${std_msgs_TARGETS})
if(moveit_core_VERSION VERSION_LESS 2.6)
  target_compile_definitions(facto_pipeline PUBLIC FACTO_MOVEIT_HUMBLE)
endif()

add_library(${PROJECT_NAME} SHARED src/facto_planner.cpp)
target_link_libraries(${PROJECT_NAME} PRIVATE facto_pipeline pluginlib::pluginlib)
install(TARGETS facto_pipeline ${PROJECT_NAME} LIBRARY DESTINATION lib)
pluginlib_export_plugin_description_file(moveit_core plugin_description.xml)

if(moveit_ros_move_group_FOUND AND pilz_industrial_motion_planner_FOUND)
  add_library(facto_move_group_capabilities SHARED src/apply_scene_capability.cpp src/scene_watcher.cpp
                                                   src/sequence_capability.cpp src/sequence_planner.cpp)
  target_link_libraries(
    facto_move_group_capabilities
    PRIVATE facto_pipeline moveit_ros_move_group::moveit_move_group_capabilities_base
            pilz_industrial_motion_planner::sequence_capability pluginlib::pluginlib rclcpp_action::rclcpp_action)
  target_compile_definitions(facto_pipeline PRIVATE FACTO_CAPABILITIES)
  install(TARGETS facto_move_group_capabilities LIBRARY DESTINATION lib)
  pluginlib_export_plugin_description_file(moveit_ros_move_group capability_description.xml)
else()
  message(WARNING "Without moveit_ros_move_group and pilz_industrial_motion_planner, sequences are not built.")
endif()

ament_export_libraries(${PROJECT_NAME})
ament_package()
