#include "kernels/cuda/toolchain.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

TEST(Toolchain, OnlyAFaultyPtxasAndANewGpuTogetherAreDoubted) {
  const auto doubt = [](int ptxas, int major) { return kernels::doubt_about({ptxas, ~0U, 13000}, major); };
  for (const int major : {10, 12}) {
    for (const int ptxas : {12'008'061, 13'000'088, 13'002'078}) EXPECT_NE(doubt(ptxas, major), "") << ptxas;
    for (const int ptxas : {13'002'086, 13'003'001, 14'000'000}) EXPECT_EQ(doubt(ptxas, major), "") << ptxas;
  }
  for (const int major : {7, 8, 9}) EXPECT_EQ(doubt(13'000'088, major), "");
  EXPECT_TRUE(mentions(doubt(13'000'088, 12), {"ptxas 13.0.88", "13.2.86"}));
}

TEST(Toolchain, WithoutABinaryTheDriverIsTheCompiler) {
  const auto doubt = [](int ptxas, int driver) { return kernels::doubt_about({ptxas, 1U << 9, driver}, 12); };
  EXPECT_TRUE(mentions(doubt(12'002'140, 12080), {"driver, of CUDA 12.8"}));
  EXPECT_NE(doubt(13'002'086, 13020), "");
  EXPECT_EQ(doubt(13'000'088, 13030), "");
}

TEST(Toolchain, PipsLibrariesMustBeOfTheBuildsCuda) {
  for (const int major : {12, 13}) {
    EXPECT_EQ(kernels::is_of_another_cuda("/site/nvidia/cu13/lib/", major), major == 12);
    EXPECT_EQ(kernels::is_of_another_cuda("/site/nvidia/cusparse/lib/", major), major == 13);
    EXPECT_FALSE(kernels::is_of_another_cuda("/opt/cuda/lib/", major));
    EXPECT_EQ(bool(mentions(kernels::how_to_get_libraries(major), {"firmnet[cuda]"})), major == 13);
  }
}

// The emulator claims ptxas 13.0.
using FaultyPtxas = OnCuda;
ON_DEVICES(FaultyPtxas, "emulator");

TEST_P(FaultyPtxas, KeepsANewGpuOutUnlessTheUserInsistsAndThenWarns) {
  const Variable devices("FIRMNET_EMULATOR_DEVICES", "blackwell");
  EXPECT_TRUE(mentions(choose_backend({}).explain(), {"cpu (", "GPU 0", "may give wrong results", "ptxas 13.0.88"}));
  EXPECT_THROW(choose_backend({"cuda"}), std::runtime_error);
  const Variable allowed("FIRMNET_ALLOW_FAULTY_PTXAS", "1");
  const WarningCollector warnings;
  EXPECT_TRUE(mentions(choose_backend({}).explain(), {"cuda (", "despite its compiler"}));
  EXPECT_TRUE(mentions(list_of(warnings.messages), {"GPU 0", "may give wrong results"}));
}

}  // namespace
}  // namespace firmnet::testing
