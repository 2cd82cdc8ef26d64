# One binary for each major architecture that this nvcc knows, from the same PTX, which is kept for later GPUs.
execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE known)
set(codes compute_75)
foreach(code sm_75 sm_80 sm_90 sm_100 sm_120)
  if(known MATCHES "${code}\n")
    string(APPEND codes ",${code}")
  endif()
endforeach()

# Each unit's ptxas report is kept for scripts/check-spills.
set(CMAKE_CUDA_COMPILER_LAUNCHER ${PROJECT_SOURCE_DIR}/cmake/keep-ptxas-report ${CMAKE_CUDA_COMPILER_LAUNCHER})

function(add_cuda_module name)
  add_library(${name} MODULE ${ARGN})
  set_target_properties(${name} PROPERTIES CUDA_STANDARD 20 CUDA_ARCHITECTURES OFF CUDA_VISIBILITY_PRESET hidden)
  target_link_libraries(${name} PRIVATE firmnet_options needs::random123 Threads::Threads)
  target_compile_options(${name} PRIVATE "--generate-code=arch=compute_75,code=[${codes}]"
    --fmad=false --resource-usage -Xcompiler=-ffp-contract=off)
endfunction()

add_cuda_module(firmnet_cuda cuda_engine.cu)
if(TARGET CUDA::cublas AND TARGET CUDA::cusparse)
  add_cuda_module(firmnet_cuda_algebra algebra.cu libraries.cu)
  target_link_libraries(firmnet_cuda_algebra PRIVATE CUDA::cublas CUDA::cusparse)
endif()
