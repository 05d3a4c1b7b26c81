cmake_minimum_required(VERSION 3.20)
project(nsr_planner)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Covariance.msg
  msg/CovarianceModel.msg
  msg/FieldEstimate.msg
  msg/FieldExceedance.msg
  msg/FieldPrior.msg
  msg/FleetBulletin.msg
  msg/Plan.msg
  msg/Poi.msg
  msg/PoiArray.msg
  msg/Sample.msg
  DEPENDENCIES geometry_msgs std_msgs
)

# rosidl has already claimed ament_python_install_package for this name. These rules come after
# it, so that our __init__.py replaces the generator's empty one.
ament_get_python_install_dir(python_dir)
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} nsr_planner/*.py)
foreach(source ${modules})
  get_filename_component(folder ${source} DIRECTORY)
  install(FILES ${source} DESTINATION ${python_dir}/${folder})
endforeach()

function(install_executable name module destination)
  set(script ${CMAKE_CURRENT_BINARY_DIR}/executables/${name})
  configure_file(cmake/executable.in ${script} @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS ${script} DESTINATION ${destination})
endfunction()

foreach(node planner mock_robot field_publisher nav2_executor follower)
  install_executable(${node} nsr_planner.ros.${node} lib/${PROJECT_NAME})
endforeach()
install_executable(nsr nsr_planner.cli bin)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # The system's pytest plugins may be for another pytest, and the tests need none.
  ament_add_pytest_test(pytest test
    ENV PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
    TIMEOUT 7200
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  )
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
