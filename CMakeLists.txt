cmake_minimum_required(VERSION 3.22)
project(firmnet VERSION 0.1.0 LANGUAGES CXX C)

option(FIRMNET_CUDA "Build the CUDA modules if nvcc is found" ON)
option(FIRMNET_MPI "Build the MPI module if MPI is found" ON)
option(FIRMNET_TESTS "Build the tests and the CUDA emulator" OFF)
option(FIRMNET_PYTHON "Build the Python extension" OFF)
option(FIRMNET_FUZZ "Build the libFuzzer targets (needs Clang)" OFF)
option(FIRMNET_ENGINE_ONLY "Leave out the studies and the command line, for quicker sanitizer builds" OFF)
set(FIRMNET_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# The build tree has the layout of an installation, where parts are found relative to the library.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/firmnet)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/configs ${PROJECT_BINARY_DIR}/share/firmnet/configs SYMBOLIC)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
  set(CMAKE_CUDA_COMPILER_LAUNCHER ${CMAKE_CXX_COMPILER_LAUNCHER})
endif()

include(cmake/dependencies.cmake)

# Results must have the same bits on every machine: no fused operation but those written out, and no block
# size in Eigen that depends on the processor's caches.
add_library(firmnet_options INTERFACE)
target_include_directories(firmnet_options INTERFACE src include)
target_compile_definitions(firmnet_options INTERFACE EIGEN_NO_CPUID EIGEN_DONT_PARALLELIZE)
target_compile_options(firmnet_options INTERFACE
  $<$<COMPILE_LANGUAGE:CXX>:-ffp-contract=off -fno-math-errno -fno-semantic-interposition -Wall -Wextra -Wno-missing-field-initializers>)
if(FIRMNET_SANITIZE)
  target_compile_options(firmnet_options INTERFACE -fsanitize=${FIRMNET_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_link_options(firmnet_options INTERFACE -fsanitize=${FIRMNET_SANITIZE})
endif()

add_subdirectory(src)
if(FIRMNET_PYTHON)
  add_subdirectory(python)
endif()
if(FIRMNET_TESTS OR FIRMNET_FUZZ)
  enable_testing()
  add_subdirectory(tests)
endif()
if(NOT FIRMNET_ENGINE_ONLY)
  include(cmake/install.cmake)
endif()
