// The step kernels of both paths for every type of number. Those with rules are a unit of their own, so that the two
// can be compiled side by side.
#pragma once

#include "kernels/cuda/phase_path.cuh"
#include "kernels/cuda/resident_path.cuh"

namespace firmnet::kernels {

template <class Use>
auto with_number(NumberFormat format, const Use& use) {
  if (format.planes > 1) return use(Dual<double>());
  if (format.real_bytes == sizeof(float)) return use(0.0F);
  return use(0.0);
}

template <bool HasRules>
struct PathsOf {
  static std::unique_ptr<Path> make(const Route& route, const Stream& stream) {
    return with_number(route.format, [&]<class N>(N /*number*/) -> std::unique_ptr<Path> {
      if (route.resident) return std::make_unique<ResidentPath<N, HasRules>>(route, stream);
      return std::make_unique<PhasePath<std::conditional_t<HasRules, RuledTiles<N>, Tiles<N>>>>(route, stream);
    });
  }

  static int occupancy(const Blueprint& blueprint, const DeviceInfo& device) {
    return with_number(blueprint.route.format,
                       [&]<class N>(N /*number*/) { return ResidentPath<N, HasRules>::occupancy(blueprint, device); });
  }
};

Paths ruled_paths();

}  // namespace firmnet::kernels
