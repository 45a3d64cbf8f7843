# This is installed as <environment>/share/cmake/sortd/sortdConfig.cmake, and leads to the real one
# in the Python package. A build under uv cannot see the environment's packages, but CMake still
# looks beside each folder on the PATH.
get_filename_component(sortd_ENVIRONMENT "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
file(GLOB sortd_CONFIGS
  "${sortd_ENVIRONMENT}/lib*/python*/*-packages/sortd/share/cmake/sortd/sortdConfig.cmake"
  "${sortd_ENVIRONMENT}/Lib/site-packages/sortd/share/cmake/sortd/sortdConfig.cmake")
if(sortd_CONFIGS)
  list(GET sortd_CONFIGS 0 sortd_CONFIG_IN_PACKAGE)
  include("${sortd_CONFIG_IN_PACKAGE}")
else()
  set(sortd_FOUND FALSE)
  set(sortd_NOT_FOUND_MESSAGE "Set the environment variable sortd_DIR to sortd.get_cmake_dir().")
endif()
