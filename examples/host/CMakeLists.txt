cmake_minimum_required(VERSION 3.20...4.5)
project(host LANGUAGES CXX)

find_package(tandemq 0.1 REQUIRED)
add_executable(host host.cpp)
target_link_libraries(host PRIVATE tandemq::core)
