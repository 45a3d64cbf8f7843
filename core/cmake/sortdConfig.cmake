# find_package(sortd CONFIG) gives the target sortd::core and the function sortd_add_module.
# This file serves both from an installed package and from the source tree.

if(TARGET sortd::core)
  return()
endif()

foreach(candidate IN ITEMS "../include" "../../../include")
  get_filename_component(candidate "${CMAKE_CURRENT_LIST_DIR}/${candidate}" ABSOLUTE)
  if(NOT sortd_INCLUDE_DIR AND EXISTS "${candidate}/sortd/engine.hpp")
    set(sortd_INCLUDE_DIR "${candidate}")
  endif()
endforeach()

find_package(Threads REQUIRED)
add_library(sortd::core INTERFACE IMPORTED GLOBAL)
set_target_properties(sortd::core PROPERTIES SYSTEM OFF)
target_include_directories(sortd::core INTERFACE "${sortd_INCLUDE_DIR}")
target_compile_features(sortd::core INTERFACE cxx_std_20)
target_link_libraries(sortd::core INTERFACE Threads::Threads)
# A fused multiply-add rounds differently, and every kernel has to give the same losses.
set(sortd_FLAGS -ffp-contract=off -fno-math-errno)

# cl.exe lacks vector types and 128-bit integers, and an older clang-cl hides the AVX intrinsics.
if(MSVC AND (NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang" OR CMAKE_CXX_COMPILER_VERSION VERSION_LESS 19))
  message(FATAL_ERROR "With Visual Studio, sortd needs clang-cl 19 or later. Install the Clang "
    "tools, and set the environment variable CMAKE_ARGS to -TClangCL.")
elseif(MSVC)
  # This is clang-cl. It ignores those flags in their usual spelling, and does not link the library
  # that divides 128-bit integers and asks the CPU for its features.
  list(TRANSFORM sortd_FLAGS PREPEND "/clang:")
  execute_process(
    COMMAND "${CMAKE_CXX_COMPILER}" /clang:--rtlib=compiler-rt /clang:-print-libgcc-file-name
    OUTPUT_VARIABLE sortd_BUILTINS OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  file(TO_CMAKE_PATH "${sortd_BUILTINS}" sortd_BUILTINS)
  target_link_libraries(sortd::core INTERFACE "${sortd_BUILTINS}")
elseif(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # On Windows, GCC spills wide vectors to a stack that it has not aligned for them.
  list(APPEND sortd_FLAGS -Wa,-muse-unaligned-vector-move)
endif()
target_compile_options(sortd::core INTERFACE ${sortd_FLAGS})

# Saying so spares pybind11 its test builds for link-time optimization, which is not used here.
if(NOT DEFINED CMAKE_INTERPROCEDURAL_OPTIMIZATION)
  set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
endif()

# sortd_add_module(<name> <source>...) builds a Python extension with hidden symbols. It may use
# pybind11 if the build has that.
macro(sortd_add_module name)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG QUIET)
  if(pybind11_FOUND)
    pybind11_add_module(${name} NO_EXTRAS ${ARGN})
  else()
    find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
    Python_add_library(${name} MODULE WITH_SOABI ${ARGN})
  endif()
  target_link_libraries(${name} PRIVATE sortd::core)
  set_target_properties(${name} PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endmacro()
