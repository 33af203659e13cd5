cmake_minimum_required(VERSION 3.22)
project(facto_moveit_plugin LANGUAGES C CXX)

find_package(ament_cmake REQUIRED)
find_package(moveit_core REQUIRED)
find_package(moveit_msgs REQUIRED)
find_package(pluginlib REQUIRED)
find_package(rclcpp REQUIRED)
find_package(rclcpp_action REQUIRED)

add_library(${PROJECT_NAME} SHARED src/facto_context.cpp src/facto_planner.cpp src/node_client.cpp)
target_compile_features(${PROJECT_NAME} PRIVATE cxx_std_17)
target_compile_options(${PROJECT_NAME} PRIVATE -Wall -Wextra -Wpedantic)
target_link_libraries(
  ${PROJECT_NAME} PRIVATE ${moveit_core_TARGETS} ${moveit_msgs_TARGETS} pluginlib::pluginlib rclcpp::rclcpp
                          rclcpp_action::rclcpp_action)
if(moveit_core_VERSION VERSION_LESS 2.6)
  target_compile_definitions(${PROJECT_NAME} PRIVATE FACTO_MOVEIT_HUMBLE)
endif()

install(TARGETS ${PROJECT_NAME} LIBRARY DESTINATION lib)
ament_export_libraries(${PROJECT_NAME})
pluginlib_export_plugin_description_file(moveit_core plugin_description.xml)
ament_package()
