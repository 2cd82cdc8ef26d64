// Shares a batch among the devices, in chunks that fit their free memory.
#include <chrono>
#include <deque>
#include <set>

#include "kernels/cuda/phase_path.cuh"
#include "kernels/cuda/resident_path.cuh"
#include "kernels/parallel.hpp"

namespace firmnet::kernels {
namespace {

// The jobs that no device holds yet.
class Backlog {
 public:
  Backlog(const Batch& batch, std::size_t real_bytes) : batch_(batch), real_bytes_(real_bytes) {
    for (std::size_t job = 0; job < batch.jobs.size(); ++job) waiting_.push_back(job);
  }

  // At least one job, and at most `most` or what fits in `bytes` on the hungrier path.
  std::vector<std::size_t> take(std::size_t most, std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    std::vector<std::size_t> taken;
    std::set<const Wiring*> wirings;
    Extent extent;
    std::size_t other_bytes = 0;
    while (!waiting_.empty() && taken.size() < most) {
      const Job& job = *batch_.jobs[waiting_.front()];
      extent.include(job);
      other_bytes += job.records.size() * real_bytes_ + 256;
      if (wirings.insert(job.wiring.get()).second) {
        other_bytes +=
            job.wiring->coefficient.size() * (3 * sizeof(int) + real_bytes_) + 2 * sizeof(int) * job.layout.firms;
      }
      const std::size_t state_bytes = (taken.size() + 1) * extent.planes * (extent.kept + extent.rows) * real_bytes_;
      if (!taken.empty() && state_bytes + other_bytes > bytes) break;
      taken.push_back(waiting_.front());
      waiting_.pop_front();
    }
    return taken;
  }

  void give_back(const std::set<std::size_t>& jobs) {
    const std::lock_guard lock(mutex_);
    waiting_.insert(waiting_.begin(), jobs.begin(), jobs.end());
  }

 private:
  const Batch& batch_;
  std::size_t real_bytes_;
  std::mutex mutex_;
  std::deque<std::size_t> waiting_;
};

// Slices of steps aim at a fifth of a second: long enough to hide the round trip, short enough for Ctrl-C
// and for a display's watchdog. Their length changes no result.
template <class Path, class Real, class Finished>
void run_in_slices(Path& path, Chunk<Real>& chunk, const Stream& stream, const Batch& batch, const Finished& finished) {
  using namespace std::chrono_literals;
  int slice = 8;
  while (chunk.live_count() > 0 && !batch.is_cancelled()) {
    const auto start = std::chrono::steady_clock::now();
    path.advance(std::min(slice, chunk.extent().steps));
    stream.wait();
    const auto took = std::chrono::steady_clock::now() - start;
    if (took < 100ms && slice < 2048) slice *= 2;
    if (took > 400ms && slice > 1) slice /= 2;
    chunk.compact(finished);
  }
}

class CudaEngine final : public Engine {
 public:
  CudaEngine(std::vector<DeviceInfo> devices, const CudaOptions& options)
      : devices_(std::move(devices)), path_(options.path) {
    for (int device = 0; device < int(devices_.size()); ++device) {
      if (options.device < 0 || device == options.device % int(devices_.size())) used_.push_back(device);
    }
  }

  void run(const Batch& batch) override {
    if (batch.jobs.empty()) return;
    if (!batch.jobs[0]->slopes.empty()) {
      run_as<Dual<double>>(batch);
    } else if (batch.width == Width::F32) {
      run_as<float>(batch);
    } else {
      run_as<double>(batch);
    }
  }

  [[nodiscard]] std::string description() const override {
    std::string names;
    for (const int device : used_) names += (names.empty() ? "" : ", ") + devices_[device].name;
    return names;
  }

  [[nodiscard]] std::size_t appetite() const override {
    std::size_t multiprocessors = 0;
    for (const int device : used_) multiprocessors += devices_[device].multiprocessors;
    return 128 * multiprocessors;
  }

 private:
  template <class N>
  void run_as(const Batch& batch) const {
    Backlog backlog(batch, sizeof(RealOf<N>));
    parallel_for(used_.size(), int(used_.size()), [&](std::size_t worker) {
      check(cudaSetDevice(used_[worker]), "choosing a device");
      std::size_t most = (batch.jobs.size() + used_.size() - 1) / used_.size();
      while (!batch.is_cancelled()) {
        std::size_t free_bytes = 0;
        std::size_t total_bytes = 0;
        check(cudaMemGetInfo(&free_bytes, &total_bytes), "asking for free memory");
        const std::vector<std::size_t> taken = backlog.take(most, free_bytes / 10 * 8);
        if (taken.empty()) return;
        std::set<std::size_t> unfinished(taken.begin(), taken.end());
        try {
          run_chunk<N>(batch, taken, devices_[used_[worker]], unfinished);
        } catch (const std::bad_alloc&) {
          // Another program may have taken the memory. A job changes only when it finishes, so try again.
          if (taken.size() == 1) {
            throw std::runtime_error("one economy does not fit in the free memory of " + devices_[used_[worker]].name +
                                     ". Record less, free the GPU, or use --backend cpu");
          }
          most = taken.size() / 2;
          backlog.give_back(unfinished);
        }
      }
    });
  }

  template <class N>
  void run_chunk(const Batch& batch, const std::vector<std::size_t>& taken, const DeviceInfo& device,
                 std::set<std::size_t>& unfinished) const {
    std::vector<Job*> jobs;
    jobs.reserve(taken.size());
    for (const std::size_t job : taken) jobs.push_back(batch.jobs[job]);
    Chunk<RealOf<N>> chunk(std::move(jobs));
    const Stream stream;
    const auto finished = [&](int member) {
      unfinished.erase(taken[member]);
      batch.finished(taken[member]);
    };
    const bool fits = ResidentPath<N>::shared_bytes(chunk.extent()) <= device.shared_bytes;
    if (path_ == CudaPath::Resident && !fits) {
      throw std::runtime_error("the economy does not fit in the shared memory of " + device.name +
                               ". Use --cuda-path auto");
    }
    if (fits && path_ != CudaPath::Phase) {
      ResidentPath<N> path(chunk, stream, device);
      run_in_slices(path, chunk, stream, batch, finished);
    } else {
      PhasePath<N> path(chunk, stream);
      run_in_slices(path, chunk, stream, batch, finished);
    }
  }

  std::vector<DeviceInfo> devices_;
  std::vector<int> used_;
  CudaPath path_;
};

class Module final : public CudaModule {
 public:
  [[nodiscard]] std::vector<DeviceInfo> devices() const override {
    int count = 0;  // left unwritten when there is no driver
    const cudaError_t status = cudaGetDeviceCount(&count);
    if (status == cudaErrorInsufficientDriver) {
      throw std::runtime_error("no NVIDIA driver is installed, or it is older than this build's CUDA toolkit");
    }
    if (status != cudaSuccess) throw std::runtime_error(cudaGetErrorString(status));
    if (count == 0) throw std::runtime_error("the driver reports no GPU");
    std::vector<DeviceInfo> found;
    for (int device = 0; device < count; ++device) {
      cudaDeviceProp properties{};
      check(cudaGetDeviceProperties(&properties, device), "describing a device");
      if (properties.major * 10 + properties.minor < 75) {
        throw std::runtime_error(std::string(properties.name) +
                                 " is older than sm_75; hide it with CUDA_VISIBLE_DEVICES");
      }
      found.push_back({properties.name, properties.major, properties.minor, properties.multiProcessorCount,
                       properties.totalGlobalMem, properties.sharedMemPerBlockOptin});
    }
    return found;
  }

  [[nodiscard]] std::unique_ptr<Engine> engine(const CudaOptions& options) const override {
    return std::make_unique<CudaEngine>(devices(), options);
  }
};

}  // namespace
}  // namespace firmnet::kernels

const firmnet::kernels::CudaModule* firmnet_cuda_module() {
  static const firmnet::kernels::Module module;
  return &module;
}
