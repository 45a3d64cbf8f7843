cmake_minimum_required(VERSION 3.25)
project(sortd_survival LANGUAGES CXX)

# In sortd's own repository the headers lie beside us. Elsewhere they come from the installed package.
if(EXISTS "${PROJECT_SOURCE_DIR}/../../core/cmake/sortdConfig.cmake")
  set(sortd_DIR "${PROJECT_SOURCE_DIR}/../../core/cmake")
endif()
find_package(sortd CONFIG REQUIRED PATHS "${USERS_FOLDER}/.venv")

sortd_add_module(_native native.cpp)
install(TARGETS _native DESTINATION sortd_survival)
