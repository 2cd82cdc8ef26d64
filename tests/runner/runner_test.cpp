// The PTX runner must refuse whatever a device would, or the tests that rely on it prove nothing.
#include <gtest/gtest.h>

#include <numeric>

#include "ptx/warp.hpp"
#include "runner/kernels.hpp"

namespace firmnet::testing {
namespace {

constexpr int count = 64;

class Runner : public ::testing::Test {
 protected:
  void SetUp() override {
    setenv("FIRMNET_EMULATOR_DEVICES", "2", 1);
    ASSERT_EQ(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), cudaSuccess);
    ASSERT_EQ(cudaMalloc(reinterpret_cast<void**>(&data_), sizeof host_), cudaSuccess);
    std::iota(host_.begin(), host_.end(), 0);
  }
  void TearDown() override {
    cudaStreamDestroy(stream_);
    cudaFree(data_);
  }

  void upload() { cudaMemcpyAsync(data_, host_.data(), sizeof host_, cudaMemcpyHostToDevice, stream_); }
  void download() { cudaMemcpyAsync(host_.data(), data_, sizeof host_, cudaMemcpyDeviceToHost, stream_); }
  std::string verdict() { return cudaGetErrorString(cudaStreamSynchronize(stream_)); }
  std::string verdict_on(Sample sample, int threads = count, int shared_ints = count, int stride = 1) {
    upload();
    EXPECT_EQ(launch(sample, data_, threads, shared_ints, stream_, stride), cudaSuccess);
    download();
    return verdict();
  }
  static cudaError_t legacy_copy(int* to) {
    const int one = 1;
    return cudaMemcpy(to, &one, sizeof one, cudaMemcpyHostToDevice);
  }

  cudaStream_t stream_ = nullptr;
  int* data_ = nullptr;
  std::array<int, count> host_{};
};

#define EXPECT_SAYS(text, part) EXPECT_PRED_FORMAT2(::testing::IsSubstring, part, text)

TEST_F(Runner, RunsACorrectKernel) {
  EXPECT_EQ(verdict_on(Sample::Rotate), "no error");
  for (int k = 0; k < count; ++k) EXPECT_EQ(host_[k], (k + count - 1) % count);
}

TEST_F(Runner, JoinsLanesThatPartInALoop) {
  EXPECT_EQ(verdict_on(Sample::Diverge), "no error");
  // The Collatz sequences of 27 and 28 take 111 and 18 steps.
  EXPECT_EQ(host_[27], 111);
  EXPECT_EQ(host_[26], 18);
}

TEST_F(Runner, CatchesAMissingBarrierEvenWithinOneWarp) {
  EXPECT_SAYS(verdict_on(Sample::RotateWithoutBarrier, 32), "a race in shared memory");
}
TEST_F(Runner, CatchesARaceInGlobalMemory) { EXPECT_SAYS(verdict_on(Sample::AllWriteOne), "a race in global memory"); }
TEST_F(Runner, CatchesAnIndexOnePastGlobalMemory) {
  EXPECT_SAYS(verdict_on(Sample::Rotate, count + 1, count + 1), "4 bytes at offset 256 of an allocation of 256");
}
TEST_F(Runner, CatchesAnIndexOnePastSharedMemory) {
  EXPECT_SAYS(verdict_on(Sample::Rotate, count, count - 1), "4 bytes at offset 252 of 252 in shared memory");
}
TEST_F(Runner, CatchesAMisalignedAccess) { EXPECT_SAYS(verdict_on(Sample::Misaligned, 2, 0, 3), "misaligned"); }
TEST_F(Runner, CatchesAReadOfUnwrittenSharedMemory) {
  EXPECT_SAYS(verdict_on(Sample::ReadUnwritten), "uninitialised shared memory");
}
TEST_F(Runner, CatchesABarrierThatHalfAWarpReaches) {
  EXPECT_SAYS(verdict_on(Sample::HalfAtBarrier), "only part of a warp");
}

TEST_F(Runner, CatchesAReadOfUnwrittenGlobalMemoryAndKeepsTheFault) {
  launch(Sample::Rotate, data_, count, count, stream_);
  EXPECT_SAYS(verdict(), "uninitialised global memory");
  EXPECT_EQ(legacy_copy(data_), cudaErrorIllegalAddress);
}

TEST_F(Runner, CatchesAHostPointer) {
  launch(Sample::Rotate, host_.data(), count, count, stream_);
  EXPECT_SAYS(verdict(), "not in this device's memory");
}

TEST_F(Runner, KeepsDevicesApart) {
  cudaSetDevice(1);
  EXPECT_EQ(legacy_copy(data_), cudaErrorIllegalAddress);
  EXPECT_EQ(cudaStreamSynchronize(stream_), cudaErrorInvalidResourceHandle);
  cudaSetDevice(0);
}

TEST_F(Runner, RunsWorkOnlyWhenItsOwnStreamIsSynchronised) {
  upload();
  launch(Sample::Rotate, data_, count, count, stream_);
  download();
  EXPECT_EQ(cudaStreamSynchronize(nullptr), cudaSuccess);
  EXPECT_EQ(host_[1], 1);
  EXPECT_EQ(verdict(), "no error");
  EXPECT_EQ(host_[1], 0);
}

TEST_F(Runner, RefusesMoreSharedMemoryThanWasAskedFor) {
  EXPECT_EQ(launch(Sample::Rotate, data_, count, (48 << 10) / 4 + 1, stream_), cudaErrorInvalidValue);
}

TEST_F(Runner, TheLegacyStreamBreaksTheCaptureOfABlockingStreamOnly) {
  for (const unsigned flags : {cudaStreamDefault, cudaStreamNonBlocking}) {
    cudaStream_t stream = nullptr;
    cudaGraph_t graph = nullptr;
    cudaStreamCreateWithFlags(&stream, flags);
    cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal);
    const bool blocks = flags == cudaStreamDefault;
    std::thread([&] { EXPECT_EQ(legacy_copy(data_), blocks ? cudaErrorStreamCaptureImplicit : cudaSuccess); }).join();
    EXPECT_EQ(cudaStreamEndCapture(stream, &graph), blocks ? cudaErrorStreamCaptureInvalidated : cudaSuccess);
    cudaGraphDestroy(graph);
    cudaStreamDestroy(stream);
  }
}

TEST_F(Runner, ACapturingThreadMayNeitherAllocateNorWait) {
  void* more = nullptr;
  cudaGraph_t graph = nullptr;
  cudaStreamBeginCapture(stream_, cudaStreamCaptureModeThreadLocal);
  EXPECT_EQ(cudaMalloc(&more, 8), cudaErrorStreamCaptureUnsupported);
  EXPECT_EQ(cudaStreamSynchronize(stream_), cudaErrorStreamCaptureUnsupported);
  EXPECT_EQ(cudaStreamEndCapture(stream_, &graph), cudaErrorStreamCaptureInvalidated);
}

TEST(RunnerParser, RefusesUnknownAndInexactInstructions) {
  const auto module = [](const std::string& mnemonic) {
    return ".entry k() { .reg .f32 %f<2>; " + mnemonic + " %f1, %f0, %f0; ret; }";
  };
  EXPECT_EQ(ptx::parse_module(module("add.rn.f32")).size(), 1);
  for (const char* mnemonic : {"frobnicate.f32", "add.f32", "add.rn.ftz.f32", "div.approx.f32", "ld.const.f32"})
    EXPECT_THROW(ptx::parse_module(module(mnemonic)), device::Failure) << mnemonic;
}

TEST(RunnerCounts, FollowTheBanksAndTheLines) {
  const auto counts = [](int bytes, int stride_bytes) {
    std::array<std::uint64_t, 32> addresses{};
    for (std::size_t lane = 0; lane < addresses.size(); ++lane) addresses[lane] = lane * stride_bytes;
    ptx::Counts found;
    ptx::count_shared({addresses, ptx::all_lanes, bytes}, found);
    std::unordered_set<std::uint64_t> lines;
    ptx::count_global({addresses, ptx::all_lanes, bytes}, found, lines);
    return std::array{found.shared_passes, found.least_shared_passes, found.global_lines};
  };
  using Expected = std::array<std::uint64_t, 3>;
  EXPECT_EQ(counts(8, 0), (Expected{1, 1, 1}));
  EXPECT_EQ(counts(4, 4), (Expected{1, 1, 1}));
  EXPECT_EQ(counts(8, 8), (Expected{2, 2, 2}));
  EXPECT_EQ(counts(8, 15 * 8), (Expected{2, 2, 30}));
  EXPECT_EQ(counts(8, 16 * 8), (Expected{32, 2, 32}));
}

TEST(RunnerCounts, TellABlocksTablesFromWhatItWrites) {
  ptx::Footprint block{{1, 2, 3}, {3, 4, 5}};
  ptx::Footprint launch{{2, 9}, {}};
  ptx::KernelProfile profile;
  ptx::count_block(block, launch, profile);
  EXPECT_EQ(profile.read_only_bytes, 2 * 128);
  EXPECT_EQ(profile.written_bytes, 3 * 128);
  EXPECT_EQ(launch.read.size(), 4);
  EXPECT_TRUE(block.read.empty());
}

}  // namespace
}  // namespace firmnet::testing
