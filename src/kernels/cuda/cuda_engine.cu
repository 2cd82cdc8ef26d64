// The CUDA module: the engine, with its kernels.
#include "kernels/cuda/cuda_engine.cuh"
#include "kernels/cuda/paths.cuh"

const firmnet::kernels::CudaModule* firmnet_cuda_module() {
  using namespace firmnet::kernels;
  static const Module module({[](const Route& route, const Stream& stream) {
                                return (route.program ? ruled_paths().make : PathsOf<false>::make)(route, stream);
                              },
                              [](const Blueprint& blueprint, const DeviceInfo& device) {
                                return (blueprint.route.program ? ruled_paths().occupancy : PathsOf<false>::occupancy)(
                                    blueprint, device);
                              }});
  return &module;
}
