cmake_minimum_required(VERSION 3.25)
project(sortd_core_tests LANGUAGES CXX)

set(SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")
find_package(sortd CONFIG REQUIRED PATHS "${PROJECT_SOURCE_DIR}/../../core/cmake" NO_DEFAULT_PATH)

# With sanitizers, building and running take two thirds of the time of -O1.
add_compile_options(-Og -Wall -Wextra -Wconversion -Wshadow -Werror)
add_compile_definitions(_GLIBCXX_ASSERTIONS)
if(SANITIZE MATCHES "address")
  add_compile_definitions(SORTD_SANITIZE_ADDRESS)
endif()
if(SANITIZE)
  add_compile_definitions(SORTD_SANITIZE)
  add_compile_options(-g1 -fsanitize=${SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${SANITIZE})
endif()

enable_testing()
foreach(name IN ITEMS test_engine test_cuts)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE sortd::core)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
