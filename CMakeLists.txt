cmake_minimum_required(VERSION 3.22)
project(tlca_mpc)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces})
ament_export_dependencies(rosidl_default_runtime)

# The ROS wheels export include folders of the machine that built them, and CMake stops at a missing one.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  foreach(folder IN LISTS folders)
    if(NOT EXISTS "${folder}")
      list(REMOVE_ITEM folders "${folder}")
    endif()
  endforeach()
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${folders})
endforeach()

# tlca_mpc/rosidl_loader.py builds this file without the sources, for the messages alone.
if(EXISTS ${PROJECT_SOURCE_DIR}/tlca_mpc)
  # rosidl has installed a Python package of this name, so the sources join it and replace its __init__.py.
  install(DIRECTORY tlca_mpc DESTINATION ${PYTHON_INSTALL_DIR} PATTERN __pycache__ EXCLUDE PATTERN *.pyc EXCLUDE)
  install(DIRECTORY config DESTINATION ${PYTHON_INSTALL_DIR}/tlca_mpc)
  install(DIRECTORY config launch DESTINATION share/tlca_mpc PATTERN __pycache__ EXCLUDE PATTERN *.pyc EXCLUDE)

  function(install_script name module arguments destination)
    file(WRITE ${PROJECT_BINARY_DIR}/scripts/${name} "#!/bin/sh\nexec python3 -m ${module} ${arguments} \"$@\"\n")
    file(CHMOD ${PROJECT_BINARY_DIR}/scripts/${name} PERMISSIONS
      OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
    install(PROGRAMS ${PROJECT_BINARY_DIR}/scripts/${name} DESTINATION ${destination})
  endfunction()
  install_script(tlca tlca_mpc "" bin)
  file(STRINGS tlca_mpc/nodes/__main__.py kinds REGEX "^    \"[a-z0-9_]+\": ")
  foreach(kind IN LISTS kinds)
    string(REGEX MATCH "[a-z0-9_]+" node "${kind}")
    install_script(${node} tlca_mpc.nodes ${node} lib/tlca_mpc)
  endforeach()

  if(BUILD_TESTING)
    # The quick tests, which need only what package.xml names. `make test` runs them all.
    find_package(ament_cmake_pytest REQUIRED)
    foreach(folder world theory operations nodes)
      ament_add_pytest_test(${folder} test/${folder} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} TIMEOUT 1800
        ENV "PYTEST_ADDOPTS=-m 'not slow'" APPEND_ENV PYTHONPATH=${PROJECT_SOURCE_DIR}/test)
    endforeach()
  endif()
endif()

ament_package()
