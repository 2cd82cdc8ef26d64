// A block's threads as fibres, each of which runs alone until it meets a barrier. Races are left to the PTX runner.
#include <algorithm>
#include <boost/context/detail/fcontext.hpp>
#include <cstdio>
#include <cstdlib>
#include <memory>

#include "device/device.hpp"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

const firmnet::device::Model firmnet::device::model{"emulator (not a GPU)", 7, 5, 64 << 10, false};

namespace firmnet::emulator {
namespace {

// Boost's bare switch, because its fibre class cannot tell AddressSanitizer of a change of stack unless
// Boost itself is rebuilt.
namespace context = boost::context::detail;

constexpr unsigned warp_size = 32;
constexpr std::size_t stack_bytes = 256 << 10;

enum class State : std::uint8_t { Ready, AtBlockBarrier, AtWarpBarrier, Done };

struct Fibre {
  std::unique_ptr<char[]> stack{new char[stack_bytes]};
  context::fcontext_t resume = nullptr;
  State state = State::Done;
  unsigned shuffles = 0;
};

struct Scheduler {
  std::vector<Fibre> fibres;
  std::vector<char> shared;
  // By warp. The two alternate, so that a fast lane cannot overwrite what a slow one needs.
  std::array<std::uint64_t, warp_size> offered[1024 / warp_size][2] = {};
  const std::function<void()>* body = nullptr;
  context::fcontext_t resume = nullptr;
  const void* stack = nullptr;
  std::size_t stack_size = 0;
};
thread_local Scheduler scheduler;

context::fcontext_t switch_to(context::fcontext_t target, [[maybe_unused]] const void* stack,
                              [[maybe_unused]] std::size_t size) {
#ifdef __SANITIZE_ADDRESS__
  void* fake_stack = nullptr;
  __sanitizer_start_switch_fiber(&fake_stack, stack, size);
#endif
  const context::fcontext_t from = context::jump_fcontext(target, nullptr).fctx;
#ifdef __SANITIZE_ADDRESS__
  const bool in_fibre = stack == scheduler.stack;
  __sanitizer_finish_switch_fiber(fake_stack, in_fibre ? &scheduler.stack : nullptr,
                                  in_fibre ? &scheduler.stack_size : nullptr);
#endif
  return from;
}

void suspend(State state) {
  scheduler.fibres[threadIdx.x].state = state;
  const context::fcontext_t from = switch_to(scheduler.resume, scheduler.stack, scheduler.stack_size);
  scheduler.resume = from;
}

[[noreturn]] void serve(context::transfer_t from) {
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_finish_switch_fiber(nullptr, &scheduler.stack, &scheduler.stack_size);
#endif
  scheduler.resume = from.fctx;
  while (true) {
    (*scheduler.body)();
    suspend(State::Done);
  }
}

void resume(unsigned thread) {
  Fibre& fibre = scheduler.fibres[thread];
  if (fibre.resume == nullptr) {
#ifdef __SANITIZE_ADDRESS__
    __asan_unpoison_memory_region(fibre.stack.get(), stack_bytes);
#endif
    fibre.resume = context::make_fcontext(fibre.stack.get() + stack_bytes, stack_bytes, serve);
  }
  threadIdx = dim3(thread);
  fibre.resume = switch_to(fibre.resume, fibre.stack.get(), stack_bytes);
}

// Wakes the threads from `first` to `end` if all are at the barrier.
bool release(unsigned first, unsigned end, State barrier) {
  const auto begin = scheduler.fibres.begin();
  if (!std::all_of(begin + first, begin + end, [&](const Fibre& fibre) { return fibre.state == barrier; }))
    return false;
  std::for_each(begin + first, begin + end, [](Fibre& fibre) { fibre.state = State::Ready; });
  return true;
}

void run_block(unsigned threads) {
  std::memset(scheduler.shared.data(), 0xFF, scheduler.shared.size());
  release(0, threads, State::Done);
  for (Fibre& fibre : scheduler.fibres) fibre.shuffles = 0;
  for (bool woke = true; woke;) {
    for (unsigned thread = 0; thread < threads; ++thread) {
      if (scheduler.fibres[thread].state == State::Ready) resume(thread);
    }
    woke = release(0, threads, State::AtBlockBarrier);
    for (unsigned first = 0; first + warp_size <= threads; first += warp_size) {
      woke = release(first, first + warp_size, State::AtWarpBarrier) || woke;
    }
  }
  if (std::ranges::any_of(scheduler.fibres, [](const Fibre& fibre) { return fibre.state != State::Done; })) {
    std::fputs("emulator: some threads of a block wait at a barrier that others never reach\n", stderr);
    std::abort();
  }
}

void run_grid(const device::Launch& launch, const std::function<void()>& body) {
  if (scheduler.fibres.size() < launch.block.x) scheduler.fibres.resize(launch.block.x);
  // A new buffer of the size asked for, so that AddressSanitizer sees an overrun.
  scheduler.shared = std::vector<char>(std::max<std::size_t>(1, launch.shared_bytes));
  scheduler.body = &body;
  blockDim = launch.block;
  for (blockIdx.y = 0; blockIdx.y < launch.grid.y; ++blockIdx.y) {
    for (blockIdx.x = 0; blockIdx.x < launch.grid.x; ++blockIdx.x) run_block(launch.block.x);
  }
}

}  // namespace

void* shared_memory() { return scheduler.shared.data(); }
void block_barrier() { suspend(State::AtBlockBarrier); }

const std::array<std::uint64_t, 32>& exchange(std::uint64_t bits) {
  const unsigned thread = threadIdx.x;
  auto& offered = scheduler.offered[thread / warp_size][scheduler.fibres[thread].shuffles++ % 2];
  offered[thread % warp_size] = bits;
  suspend(State::AtWarpBarrier);
  return offered;
}

cudaError_t launch(const cudaLaunchConfig_t& config, const void* kernel, const std::function<void()>& body) {
  const device::Launch launch{kernel, config.gridDim, config.blockDim, config.dynamicSmemBytes, config.stream};
  return device::call([&](device::Device& device) {
    device::launch(device, launch, [launch, body](device::Device& /*device*/) { run_grid(launch, body); });
  });
}

}  // namespace firmnet::emulator
