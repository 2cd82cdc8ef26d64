// The CUDA module: the engine, with the step kernels of both paths for every type of number.
#include "kernels/cuda/cuda_engine.cuh"
#include "kernels/cuda/phase_path.cuh"
#include "kernels/cuda/resident_path.cuh"

namespace firmnet::kernels {
namespace {

template <class Use>
auto with_number(NumberFormat format, const Use& use) {
  if (format.planes > 1) return use(Dual<double>());
  if (format.real_bytes == sizeof(float)) return use(0.0F);
  return use(0.0);
}

std::unique_ptr<Path> make_path(const Route& route, const Stream& stream) {
  return with_number(route.format, [&](auto number) -> std::unique_ptr<Path> {
    if (route.resident) return std::make_unique<ResidentPath<decltype(number)>>(route, stream);
    return std::make_unique<PhasePath<decltype(number)>>(route.shift, stream);
  });
}

int resident_occupancy(const Blueprint& blueprint, const DeviceInfo& device) {
  return with_number(blueprint.route.format,
                     [&](auto number) { return ResidentPath<decltype(number)>::occupancy(blueprint, device); });
}

}  // namespace
}  // namespace firmnet::kernels

const firmnet::kernels::CudaModule* firmnet_cuda_module() {
  static const firmnet::kernels::Module module({firmnet::kernels::make_path, firmnet::kernels::resident_occupancy});
  return &module;
}
