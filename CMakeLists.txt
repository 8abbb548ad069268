cmake_minimum_required(VERSION 3.21)
project(strips_learner_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/BelievedState.msg
  msg/ExecutedAction.msg
  msg/LearnedLiteral.msg
  msg/LearnedOperator.msg
  msg/LearnedOperators.msg
  msg/Suggestion.msg
  msg/SymbolicState.msg
  srv/GetProblem.srv
  srv/PredictEffects.srv
  srv/SuggestAction.srv
  DEPENDENCIES builtin_interfaces std_msgs)

# The ROS wheels export include paths of the machine that built them. A normal ROS has none such.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  foreach(folder IN LISTS folders)
    if(IS_ABSOLUTE "${folder}" AND NOT EXISTS "${folder}")
      list(REMOVE_ITEM folders "${folder}")
    endif()
  endforeach()
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${folders})
endforeach()

function(install_executable name verb destination)
  configure_file(resource/executable.in executables/${name} @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/executables/${name} DESTINATION ${destination})
endfunction()
install_executable(learner node lib/${PROJECT_NAME})
install_executable(babbler babble lib/${PROJECT_NAME})
install_executable(replay replay lib/${PROJECT_NAME})
install_executable(strips-learner "" bin)

install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # From the build folder, Python finds the installed package with its messages, not the source.
  file(GLOB suites RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/test test/*)
  list(FILTER suites EXCLUDE REGEX "^(conftest.py|fixtures|support|__pycache__)$")
  foreach(suite IN LISTS suites)
    get_filename_component(name ${suite} NAME_WE)
    ament_add_pytest_test(${name} test/${suite}
      WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR} TIMEOUT 1800)
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# rosidl installs a Python package of this name, with an empty __init__.py, and ours goes in beside
# its modules. Some releases of ament_cmake add rosidl's rule at once, and others in ament_package().
# These rules follow both, so that our __init__.py replaces the empty one in either case.
# What an editable pip install generated in the source tree stays out.
set(python_package "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
foreach(folder cli formats learning model report ros runtime simulation stream worlds)
  install(DIRECTORY ${PROJECT_NAME}/${folder}/ DESTINATION "${python_package}/${folder}"
    PATTERN "*.pyc" EXCLUDE PATTERN "*.nbi" EXCLUDE PATTERN "*.nbc" EXCLUDE)
endforeach()
install(FILES ${PROJECT_NAME}/__init__.py ${PROJECT_NAME}/__main__.py ${PROJECT_NAME}/learner.py
  DESTINATION "${python_package}")
