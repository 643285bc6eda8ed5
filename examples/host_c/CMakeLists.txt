cmake_minimum_required(VERSION 3.20...4.5)
project(host LANGUAGES C)

find_package(tandemq 0.1 REQUIRED)
add_executable(host host.c)
target_link_libraries(host PRIVATE tandemq::tandemq)
add_executable(book book.c)
target_link_libraries(book PRIVATE tandemq::tandemq)
