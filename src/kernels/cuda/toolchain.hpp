// What is known of NVIDIA's releases. It needs no CUDA header, so that tests can try every release.
#pragma once

#include <string>
#include <string_view>

namespace firmnet::kernels {

// By NVIDIA's notes for CUDA 13.2 Update 2 (6111901), ptxas could until then leave wrong values in registers under
// nested divergence. The mend changes nearly all of our kernels for sm_120, and the paper's for sm_100.
inline constexpr int first_faulty_ptxas = 12'008'000, first_mended_ptxas = 13'002'086;
inline constexpr int first_affected_major = 10;

struct Toolchain {
  int ptxas;               // 13'000'088 for 13.0.88
  unsigned binary_majors;  // a bit for each. The driver compiles the PTX for other GPUs
  int driver;              // 13020 for CUDA 13.2
};

// Why the code that a GPU would run may be wrong, and what to do; or nothing.
inline std::string doubt_about(const Toolchain& tools, int major) {
  const bool has_binary = major < 32 && (tools.binary_majors >> major & 1) != 0;
  // A driver does not say which update it has.
  const int version = has_binary ? tools.ptxas : tools.driver / 1000 * 1'000'000 + tools.driver % 1000 / 10 * 1000;
  if (major < first_affected_major || version < first_faulty_ptxas || version >= first_mended_ptxas) return "";
  const std::string release = std::to_string(version / 1'000'000) + "." + std::to_string(version / 1000 % 1000);
  return has_binary ? "may give wrong results, since ptxas " + release + "." + std::to_string(version % 1000) +
                          " can miscompile for it. Use the wheel, or build with ptxas 13.2.86 or later (see "
                          "scripts/mend-toolkit)"
                    : "may give wrong results, since its driver, of CUDA " + release +
                          ", must compile for it and can do so wrongly. Update the driver to CUDA 13.3, or build "
                          "for this GPU with ptxas 13.2.86 or later";
}

// cuSPARSE has one file name under CUDA 12 and 13. pip puts it in nvidia/cusparse/lib up to 12, and then in
// nvidia/cu13/lib. The folder ends in a slash.
inline bool is_of_another_cuda(std::string_view folder, int cuda_major) {
  if (folder.ends_with("/nvidia/cusparse/lib/")) return cuda_major > 12;
  for (int major = 13; major < 30; ++major) {
    if (folder.ends_with("/nvidia/cu" + std::to_string(major) + "/lib/")) return major != cuda_major;
  }
  return false;
}

// The extra of our package holds CUDA 13's.
inline std::string how_to_get_libraries(int cuda_major) {
  return std::string(cuda_major == 12   ? "pip install nvidia-cublas-cu12 nvidia-cusparse-cu12 brings it, or "
                     : cuda_major == 13 ? "pip install 'firmnet[cuda]' brings it, or "
                                        : "") +
         "name the folder of CUDA " + std::to_string(cuda_major) + "'s libraries in FIRMNET_LIBRARY_PATH";
}

}  // namespace firmnet::kernels
