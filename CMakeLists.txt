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

# rosidl has installed a Python package of this name already, so ours goes in beside its modules.
# What an editable pip install generated in the source tree stays out.
set(python_package "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
foreach(folder cli formats learning model report ros runtime simulation stream worlds)
  install(DIRECTORY ${PROJECT_NAME}/${folder}/ DESTINATION "${python_package}/${folder}"
    PATTERN "*.pyc" EXCLUDE PATTERN "*.nbi" EXCLUDE PATTERN "*.nbc" EXCLUDE)
endforeach()
install(FILES ${PROJECT_NAME}/__init__.py ${PROJECT_NAME}/__main__.py ${PROJECT_NAME}/learner.py
  DESTINATION "${python_package}")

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
ament_export_dependencies(rosidl_default_runtime)
ament_package()
