// Runs a block's warps in turn, each from one barrier to the next. Lanes that part at a branch run one side after
// the other, and meet again at its immediate post-dominator.
#include <cxxabi.h>

#include <algorithm>
#include <memory>

#include "ptx/warp.hpp"

namespace firmnet::ptx {
namespace {

// Far more than any kernel here runs between two barriers: a loop that waits for a later block never ends.
constexpr std::uint64_t patience = 2'000'000'000;

std::string readable(const std::string& mangled) {
  const std::unique_ptr<char, void (*)(void*)> name(abi::__cxa_demangle(mangled.c_str(), nullptr, nullptr, nullptr),
                                                    std::free);
  return std::string(name ? name.get() : mangled).substr(0, 160);
}

class GridRunner {
 public:
  GridRunner(device::Device& device, const Kernel& kernel, const device::Launch& launch,
             const std::vector<char>& parameters)
      : block_{device, kernel, parameters},
        kernel_(kernel),
        launch_(launch),
        warps_((launch.block.x + warp_size - 1) / warp_size),
        since_launch_(++device.clock),
        profile_{launch.block.x, kernel.static_shared_bytes + launch.shared_bytes,
                 std::size_t(launch.grid.x) * launch.grid.y} {
    thread_local std::vector<Register> registers;
    registers.resize(std::max(registers.size(), warps_.size() * kernel.registers));
    for (const std::string& phase : kernel.phases) counts_of_marker_.push_back(&profile_.phases[phase]);
    for (std::size_t index = 0; index < warps_.size(); ++index) {
      Warp& warp = warps_[index];
      warp.block = &block_;
      warp.registers = registers.data() + index * kernel.registers;
      warp.counts_traffic = is_profiling();
      for (const auto& [value, constant] : kernel.constants) warp.registers[constant].fill(value);
    }
  }

  void run() {
    for (unsigned y = 0; y < launch_.grid.y; ++y) {
      for (unsigned x = 0; x < launch_.grid.x; ++x) run_block(x, y);
    }
    if (!is_profiling()) return;
    Counts& last = *warps_[0].counts;
    ++last.launches;
    last.launch_lines += footprint_.read.size() + footprint_.written.size();
    add_to_profile(kernel_.name, profile_);
  }

 private:
  void start(Warp& warp, unsigned first_thread, unsigned x, unsigned y) {
    const unsigned lanes = std::min<unsigned>(warp_size, launch_.block.x - first_thread);
    warp.alive = all_lanes >> (warp_size - lanes);
    warp.paths = {{0, -1, warp.alive}};
    warp.local.assign(kernel_.local_bytes * warp_size, char(0xFF));
    warp.first_lane = {(y * launch_.grid.x + x) * 1024 + first_thread, 0, since_launch_};
    warp.counts = &profile_.phases[""];
    for (const auto& [special, index] : kernel_.specials) {
      for (unsigned lane = 0; lane < warp_size; ++lane) {
        const unsigned values[]{
            0, 1, first_thread + lane, launch_.block.x, x, y, launch_.grid.x, launch_.grid.y, lane, all_lanes << lane};
        warp.registers[index][lane] = values[int(special)];
      }
    }
  }

  void run_block(unsigned x, unsigned y) {
    block_.shared.assign(profile_.shared_bytes, char(0xFF));
    block_.shared_log.reset(profile_.shared_bytes);
    for (unsigned index = 0; index < warps_.size(); ++index) start(warps_[index], index * warp_size, x, y);
    for (bool at_barrier = true; at_barrier;) {
      const std::uint32_t now = ++block_.device.clock;
      at_barrier = false;
      for (Warp& warp : warps_) {
        warp.first_lane.now = warp.first_lane.since_block_barrier = now;
        warp.stretch = {};
        at_barrier = run_to_barrier(warp) || at_barrier;
      }
      const Warp& busiest =
          *std::ranges::max_element(warps_, {}, [](const Warp& warp) { return warp.stretch.instructions; });
      busiest.counts->critical_path += busiest.stretch.instructions;
      busiest.counts->critical_slow_divisions += busiest.stretch.slow_divisions;
      busiest.counts->critical_loads += busiest.stretch.loads;
    }
    count_block(block_.footprint, footprint_, profile_);
  }

  // Returns false once the warp has ended.
  bool run_to_barrier(Warp& warp) {
    while (!warp.paths.empty()) {
      Warp::Path& path = warp.paths.back();
      if (path.next == path.join || (path.lanes & warp.alive) == 0) {
        warp.paths.pop_back();
        continue;
      }
      const Instruction& instruction = kernel_.code[path.next++];
      try {
        if (execute(instruction, warp, path)) return true;
      } catch (const Fault& fault) {
        const unsigned thread = warp.first_lane.thread + fault.lane;
        throw device::Failure(cudaErrorIllegalAddress,
                              "PTX runner: " + fault.problem + ", in thread " + std::to_string(thread % 1024) +
                                  " of block " + std::to_string(thread / 1024) + ", at `" +
                                  std::string(instruction.text) + "` in " + readable(kernel_.name));
      }
    }
    return false;
  }

  // Returns whether it was a barrier.
  bool execute(const Instruction& instruction, Warp& warp, Warp::Path& path) {
    const LaneMask here = path.lanes & warp.alive;
    LaneMask lanes = here;
    if (instruction.guard >= 0) {
      LaneMask holds = 0;
      for (int lane = 0; lane < warp_size; ++lane)
        holds |= LaneMask(warp.registers[instruction.guard][lane] != 0) << lane;
      lanes &= instruction.guard_negated ? ~holds : holds;
    }
    if (instruction.marker >= 0) warp.counts = counts_of_marker_[instruction.marker];
    ++warp.counts->warp_instructions;
    warp.counts->f64_instructions += instruction.unit == Unit::Double ? 1 : 0;
    warp.counts->divisions += instruction.unit == Unit::Division ? 1 : 0;
    if (++warp.stretch.instructions > patience) throw Fault{"a loop does not end"};
    if (instruction.flow == Flow::Branch) warp.stretch.is_loading = false;
    if (instruction.unit == Unit::Division && warp.counts_traffic && divides_zero(instruction, warp, lanes)) {
      ++warp.counts->slow_divisions;
      ++warp.stretch.slow_divisions;
    }
    if (lanes == 0) return false;
    switch (instruction.flow) {
      case Flow::Next:
        instruction.run(instruction, warp, lanes);
        if (instruction.unit == Unit::Division && ++block_.device.divisions == flipped_division_)
          warp.registers[instruction.operand[0]][std::countr_zero(lanes)] ^= 1;
        break;
      case Flow::Branch:
        branch(instruction, warp, lanes, here & ~lanes);
        break;
      case Flow::Exit:
        warp.alive &= ~lanes;
        break;
      case Flow::Barrier:
        require_whole_warp(warp, lanes);
        return true;
    }
    return false;
  }

  // ptxas's quick division calls a subroutine for the whole warp if one numerator is 0.
  static bool divides_zero(const Instruction& instruction, const Warp& warp, LaneMask lanes) {
    const int sign_and_above = instruction.text.find(".f64") != std::string_view::npos ? 1 : 33;
    bool found = false;
    each_lane(lanes,
              [&](int lane) { found = found || warp.registers[instruction.operand[1]][lane] << sign_and_above == 0; });
    return found;
  }

  static void branch(const Instruction& instruction, Warp& warp, LaneMask taken, LaneMask others) {
    Warp::Path& path = warp.paths.back();
    const int following = path.next;
    path.next = others == 0 ? instruction.target : instruction.join;
    if (others == 0) return;
    if (path.next == path.join) warp.paths.pop_back();
    warp.paths.push_back({instruction.target, instruction.join, taken});
    warp.paths.push_back({following, instruction.join, others});
  }

  // Lanes that only wait to return need not come.
  void require_whole_warp(const Warp& warp, LaneMask lanes) const {
    LaneMask absent = warp.alive & ~lanes;
    for (auto path = warp.paths.rbegin(); path != warp.paths.rend(); ++path) {
      const Instruction& next = kernel_.code[path->next];
      if ((path->lanes & absent) != 0 && (next.flow != Flow::Exit || next.guard >= 0))
        throw Fault{"only part of a warp reaches a barrier", std::countr_zero(path->lanes & absent)};
      absent &= ~path->lanes;
    }
  }

  Block block_;
  const Kernel& kernel_;
  const device::Launch& launch_;
  std::vector<Warp> warps_;
  std::uint32_t since_launch_;
  std::size_t flipped_division_ = device::setting("FIRMNET_EMULATOR_FLIP", 0);
  KernelProfile profile_;
  Footprint footprint_;
  std::vector<Counts*> counts_of_marker_;
};

}  // namespace

void run_grid(device::Device& device, const Kernel& kernel, const device::Launch& launch,
              const std::vector<char>& parameters) {
  GridRunner(device, kernel, launch, parameters).run();
}

}  // namespace firmnet::ptx
