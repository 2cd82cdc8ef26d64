add_library(firmnet SHARED)
add_library(firmnet::firmnet ALIAS firmnet)
target_include_directories(firmnet PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_compile_features(firmnet PUBLIC cxx_std_17)
target_link_libraries(firmnet PRIVATE $<BUILD_INTERFACE:firmnet_options> Threads::Threads ${CMAKE_DL_LIBS})
target_link_options(firmnet PRIVATE LINKER:-Bsymbolic-functions)
foreach(library eigen spectra random123 cli11 toml json fmt xxhash netcdf zip expat zlib utf8proc uchardet sundials)
  target_link_libraries(firmnet PRIVATE $<BUILD_INTERFACE:needs::${library}>)
endforeach()

# A folder is compiled as one unit, since most of the time goes on parsing libraries' headers.
set(folders support text experiment algebra network tables sources equilibrium ensemble reference analysis naive simulation report results run)
if(NOT FIRMNET_ENGINE_ONLY)
  list(APPEND folders studies paper cli)
endif()
set_target_properties(firmnet PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(folder ${folders})
  file(GLOB sources CONFIGURE_DEPENDS host/${folder}/*.cpp)
  target_sources(firmnet PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
endforeach()
target_sources(firmnet PRIVATE kernels/engine.cpp kernels/cpu/cpu_engine.cpp kernels/naive/host_stepper.cpp)
target_compile_definitions(firmnet PRIVATE FIRMNET_VERSION="${PROJECT_VERSION}")

function(add_instruction_set name)
  add_library(kernels_${name} OBJECT kernels/cpu/kernel_set.cpp)
  target_link_libraries(kernels_${name} PRIVATE firmnet_options needs::random123)
  target_compile_definitions(kernels_${name} PRIVATE FIRMNET_ISA=${name} FIRMNET_ISA_NAME="${name}")
  target_compile_options(kernels_${name} PRIVATE ${ARGN} -Wdouble-promotion)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # GCC 12 warns of the undefined vectors inside its own intrinsics, and its usual limits leave the lambdas of
    # the link loops as calls and pairs of vectors in memory, at half the speed.
    target_compile_options(kernels_${name} PRIVATE -Wno-uninitialized -Wno-maybe-uninitialized -finline-limit=100000
      --param=large-function-growth=100000 --param=inline-unit-growth=100000 --param=large-stack-frame-growth=100000
      --param=sra-max-scalarization-size-Ospeed=4096 -frename-registers)
  endif()
  target_sources(firmnet PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

add_instruction_set(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT FIRMNET_SANITIZE)
  target_compile_definitions(firmnet PRIVATE FIRMNET_WIDE_VECTORS)
  add_instruction_set(avx2 -mavx2 -mfma)
  add_instruction_set(avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma)
endif()

if(NOT FIRMNET_ENGINE_ONLY)
  add_executable(firmnet_program main.cpp)
  set_target_properties(firmnet_program PROPERTIES OUTPUT_NAME firmnet)
  target_link_libraries(firmnet_program PRIVATE firmnet firmnet_options)
endif()

if(FIRMNET_MPI AND MPI_CXX_FOUND)
  add_library(firmnet_mpi MODULE mpi/mpi_cluster.cpp)
  target_link_libraries(firmnet_mpi PRIVATE firmnet_options MPI::MPI_CXX)
endif()

# The two families of MPI cannot start under each other's launcher, so where both are installed each has a module.
if(FIRMNET_MPI AND mpich_include AND mpich_library AND NOT MPI_CXX_LIBRARIES MATCHES mpich)
  add_library(firmnet_mpich MODULE mpi/mpi_cluster.cpp)
  target_compile_definitions(firmnet_mpich PRIVATE MPICH_SKIP_MPICXX)
  target_include_directories(firmnet_mpich SYSTEM PRIVATE ${mpich_include})
  target_link_libraries(firmnet_mpich PRIVATE firmnet_options ${mpich_library})
endif()

# Plain C++, which the tests' emulator needs too.
if(firmnet_has_cuda OR FIRMNET_TESTS)
  add_library(cuda_layouts OBJECT kernels/cuda/arrangement.cpp kernels/cuda/resident_layout.cpp kernels/cuda/tiled_layout.cpp)
  set_target_properties(cuda_layouts PROPERTIES CXX_VISIBILITY_PRESET hidden)
  target_link_libraries(cuda_layouts PRIVATE firmnet_options)
endif()
if(firmnet_has_cuda)
  add_subdirectory(kernels/cuda)
endif()
