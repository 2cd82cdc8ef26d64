cmake_minimum_required(VERSION 3.22)
project(speed_scan CXX)

find_package(firmnet REQUIRED)
add_executable(speed_scan speed_scan.cpp)
target_link_libraries(speed_scan PRIVATE firmnet::firmnet)
