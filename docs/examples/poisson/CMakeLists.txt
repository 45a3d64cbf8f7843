cmake_minimum_required(VERSION 3.25)
project(sortd_poisson LANGUAGES CXX)

find_package(sortd CONFIG REQUIRED PATHS "${USERS_FOLDER}/.venv")
sortd_add_module(_native native.cpp)
install(TARGETS _native DESTINATION sortd_poisson)
