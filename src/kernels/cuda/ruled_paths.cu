#include "kernels/cuda/paths.cuh"

firmnet::kernels::Paths firmnet::kernels::ruled_paths() { return {PathsOf<true>::make, PathsOf<true>::occupancy}; }
