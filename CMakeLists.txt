cmake_minimum_required(VERSION 3.20...4.5)
file(STRINGS python/tandemq/__init__.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(tandemq VERSION ${version} LANGUAGES CXX)
if(MSVC)
  message(FATAL_ERROR "tandemq uses the vector extensions of GCC and Clang; build it with clang++")
endif()

set(TANDEMQ_LEVELS "baseline;avx2;avx512" CACHE STRING "Instruction sets of the kernels, or host")
option(TANDEMQ_TESTS "Build the C++ tests, for ctest" OFF)
option(TANDEMQ_UNITY "Compile each directory as one file; OFF makes small changes rebuild sooner" ON)
option(TANDEMQ_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# Clang's -Wshadow also counts the private names of the other files that are compiled as one.
add_compile_options(-Wall -Wextra $<$<CXX_COMPILER_ID:GNU>:-Wshadow>
                    $<$<BOOL:${TANDEMQ_WERROR}>:-Werror>)

# GCC otherwise spends a fifth of its time on freeing memory.
add_compile_options("$<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=524288>")

# Eigen from conda if there is one, else from the cmeel-eigen wheel. A version cannot be requested
# here: Eigen 3.4 and Eigen 5 each reject the request that the other accepts.
list(TRANSFORM CMAKE_PREFIX_PATH APPEND /cmeel.prefix OUTPUT_VARIABLE wheel_prefixes)
find_package(Eigen3 CONFIG REQUIRED HINTS $ENV{CONDA_PREFIX} PATHS ${wheel_prefixes})
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "tandemq needs Eigen 3.4 or later, found ${Eigen3_VERSION} in ${Eigen3_DIR}")
endif()
message(STATUS "Eigen ${Eigen3_VERSION} in ${Eigen3_DIR}")

# The JSON library's headers, likewise from conda, the system or the nlohmann-json wheel.
list(TRANSFORM CMAKE_PREFIX_PATH APPEND /nlohmann_json/include OUTPUT_VARIABLE wheel_headers)
find_path(TANDEMQ_JSON_INCLUDE nlohmann/json.hpp HINTS $ENV{CONDA_PREFIX}/include
          PATHS ${wheel_headers} REQUIRED)
include_directories(SYSTEM ${TANDEMQ_JSON_INCLUDE})

find_package(Threads REQUIRED)

if(TANDEMQ_TESTS)
  enable_testing()
endif()
add_subdirectory(cpp)
