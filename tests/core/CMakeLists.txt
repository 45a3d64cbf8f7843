cmake_minimum_required(VERSION 3.25)
project(sortd_core_tests LANGUAGES CXX)

set(SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")
find_package(sortd CONFIG REQUIRED PATHS "${PROJECT_SOURCE_DIR}/../../core/cmake" NO_DEFAULT_PATH)

add_executable(test_engine test_engine.cpp)
target_link_libraries(test_engine PRIVATE sortd::core)
target_compile_options(test_engine PRIVATE -O1 -Wall -Wextra -Wconversion -Wshadow -Werror)
target_compile_definitions(test_engine PRIVATE _GLIBCXX_ASSERTIONS)
if(SANITIZE)
  target_compile_options(test_engine PRIVATE -g1 -fsanitize=${SANITIZE} -fno-sanitize-recover=all)
  target_link_options(test_engine PRIVATE -fsanitize=${SANITIZE})
endif()
