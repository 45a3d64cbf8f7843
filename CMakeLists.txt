cmake_minimum_required(VERSION 3.25)
project(sortd LANGUAGES CXX)

option(SORTD_WERROR "Turn compiler warnings on, as errors" OFF)

if(CMAKE_OSX_DEPLOYMENT_TARGET AND CMAKE_OSX_DEPLOYMENT_TARGET VERSION_LESS 14)
  message(FATAL_ERROR "sortd needs std::pmr, which macOS has from version 14 on. "
    "Set the environment variable MACOSX_DEPLOYMENT_TARGET to 14.0.")
endif()

find_package(sortd CONFIG REQUIRED PATHS "${PROJECT_SOURCE_DIR}/core/cmake" NO_DEFAULT_PATH)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# Three pieces compile in parallel. More would each compile the same templates again.
add_library(kernels OBJECT core/src/kernels.cpp)
add_library(engine OBJECT core/src/host_engine.cpp core/src/cut_engine.cpp)
foreach(target IN ITEMS kernels engine)
  target_link_libraries(${target} PRIVATE sortd::core)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endforeach()

sortd_add_module(_core
  core/bindings/engine.cpp
  core/bindings/evaluation.cpp
  core/bindings/forest.cpp
  core/bindings/inputs.cpp
  core/bindings/module.cpp
  core/bindings/objectives.cpp
  core/bindings/queries.cpp)
target_link_libraries(_core PRIVATE engine kernels)
set_target_properties(_core engine PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

if(SORTD_WERROR)
  foreach(target IN ITEMS kernels engine _core)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wshadow)
    set_target_properties(${target} PROPERTIES COMPILE_WARNING_AS_ERROR ON)
  endforeach()
endif()

install(TARGETS _core DESTINATION sortd)
install(DIRECTORY core/include/ DESTINATION sortd/include)
install(FILES core/cmake/sortdConfig.cmake DESTINATION sortd/share/cmake/sortd)
if(SKBUILD)
  install(FILES core/cmake/signpost.cmake
    DESTINATION "${SKBUILD_DATA_DIR}/share/cmake/sortd" RENAME sortdConfig.cmake)
endif()
