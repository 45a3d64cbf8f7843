cmake_minimum_required(VERSION 3.25)
project(sortd_poisson LANGUAGES CXX)

# uv installs into .venv even if that is not active.
find_package(sortd CONFIG REQUIRED PATHS "$ENV{PWD}/.venv")
sortd_add_module(_native native.cpp)
install(TARGETS _native DESTINATION sortd_poisson)
