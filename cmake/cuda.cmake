# One binary for each major architecture that this nvcc knows, all from the PTX of the oldest, which is kept for
# later GPUs. CUDA 13 no longer knows the V100's sm_70.
execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE known)
set(codes "")
foreach(code sm_70 sm_75 sm_80 sm_90 sm_100 sm_120)
  if(known MATCHES "${code}\n")
    list(APPEND codes ${code})
  endif()
endforeach()
list(GET codes 0 oldest)
# The PTX stays that of the oldest, which is the one that the tests run. A GPU that this nvcc does not know needs no more.
if(FIRMNET_NATIVE)
  set(codes "")
  foreach(code ${native_gpus})
    if(known MATCHES "${code}\n")
      list(APPEND codes ${code})
    endif()
  endforeach()
endif()

# The module refuses GPUs for which its ptxas may have miscompiled: see src/kernels/cuda/toolchain.hpp.
file(REAL_PATH ${CMAKE_CUDA_COMPILER} real_nvcc)
cmake_path(REPLACE_FILENAME real_nvcc ptxas OUTPUT_VARIABLE ptxas)
execute_process(COMMAND ${ptxas} --version OUTPUT_VARIABLE banner ERROR_QUIET)
string(REGEX MATCH "V([0-9]+)\\.([0-9]+)\\.([0-9]+)" ptxas_version "${banner} V${CMAKE_CUDA_COMPILER_VERSION}")
math(EXPR ptxas_number "${CMAKE_MATCH_1} * 1000000 + ${CMAKE_MATCH_2} * 1000 + ${CMAKE_MATCH_3}")
set(affected "sm_[0-9][0-9][0-9]")
if(ptxas_number GREATER_EQUAL 12008000 AND ptxas_number LESS 13002086 AND codes MATCHES ${affected})
  set(severity WARNING)
  if(FIRMNET_WHEEL)
    set(severity FATAL_ERROR)
  endif()
  message(${severity} "ptxas ${ptxas_version} can miscompile for sm_100 and later, so this build will leave those GPUs out. "
    "Others are not affected. docs/gpus.md says how to mend it.")
  # The tests would wait minutes for binaries that the module refuses.
  if(FIRMNET_TESTS)
    list(FILTER codes EXCLUDE REGEX ${affected})
  endif()
endif()
set(binary_majors 0)
foreach(code ${codes})
  string(REGEX REPLACE "sm_([0-9]+)[0-9]" "\\1" major ${code})
  math(EXPR binary_majors "${binary_majors} | 1 << ${major}")
endforeach()

string(REPLACE sm_ compute_ oldest ${oldest})
list(PREPEND codes ${oldest})
list(JOIN codes "," codes)

# Each unit's ptxas report is kept for scripts/check-kernels.
set(CMAKE_CUDA_COMPILER_LAUNCHER ${PROJECT_SOURCE_DIR}/cmake/keep-ptxas-report ${CMAKE_CUDA_COMPILER_LAUNCHER})

# The tests' PTX runner links these same objects, and reads their PTX, which is why that is not compressed.
function(add_cuda_objects name)
  add_library(${name} OBJECT ${ARGN})
  set_target_properties(${name} PROPERTIES CUDA_STANDARD 20 CUDA_ARCHITECTURES OFF CUDA_VISIBILITY_PRESET hidden)
  target_link_libraries(${name} PRIVATE firmnet_options)
  target_compile_definitions(${name} PRIVATE FIRMNET_PTXAS=${ptxas_number} FIRMNET_BINARY_MAJORS=${binary_majors})
  target_compile_options(${name} PRIVATE "--generate-code=arch=${oldest},code=[${codes}]"
    -Wno-deprecated-gpu-targets --no-compress --fmad=false --resource-usage -Xcompiler=-ffp-contract=off)
endfunction()
