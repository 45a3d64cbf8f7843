cmake_minimum_required(VERSION 3.25)
project(sortd LANGUAGES CXX)

option(SORTD_WERROR "Treat compiler warnings as errors" OFF)

find_package(sortd CONFIG REQUIRED PATHS "${PROJECT_SOURCE_DIR}/core/cmake" NO_DEFAULT_PATH)

sortd_add_module(_core
  core/bindings/objectives.cpp
  core/bindings/evaluation.cpp
  core/bindings/forest.cpp
  core/bindings/module.cpp
  core/bindings/queries.cpp)
target_compile_options(_core PRIVATE -Wall -Wextra -Wconversion -Wshadow)
set_target_properties(_core PROPERTIES COMPILE_WARNING_AS_ERROR ${SORTD_WERROR})

install(TARGETS _core DESTINATION sortd)
install(DIRECTORY core/include/ DESTINATION sortd/include)
install(FILES core/cmake/sortdConfig.cmake DESTINATION sortd/share/cmake/sortd)
