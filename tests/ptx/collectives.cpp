// Instructions that the lanes of a warp run together.
#include "ptx/warp.hpp"

namespace firmnet::ptx {
namespace {

// The lanes that an instruction names must be the ones that run it.
void require_members(const Warp& warp, LaneMask lanes, int members) {
  each_lane(lanes, [&](int lane) {
    if ((LaneMask(warp.registers[members][lane]) & warp.alive) != lanes)
      throw Fault{"the lanes that the mask names are not those that are here", lane};
  });
}

enum class Shuffle : std::uint8_t { Up, Down, Butterfly, Index };

template <Shuffle Mode>
void shuffle(const Instruction& instruction, Warp& warp, LaneMask lanes) {
  const auto [result, source, distance, limits, members, in_range] = instruction.operand;
  require_members(warp, lanes, members);
  const Register offered = warp.registers[source];
  for (int lane = 0; lane < warp_size; ++lane) {
    if ((lanes >> lane & 1) == 0) continue;
    const int by = int(warp.registers[distance][lane] & 31);
    const int segment = int(warp.registers[limits][lane] >> 8 & 31);
    const int first = lane & segment;
    const int limit = first | (int(warp.registers[limits][lane] & 31) & ~segment);
    const int wanted = Mode == Shuffle::Up          ? lane - by
                       : Mode == Shuffle::Down      ? lane + by
                       : Mode == Shuffle::Butterfly ? lane ^ by
                                                    : first | (by & ~segment);
    const bool found = Mode == Shuffle::Up ? wanted >= limit : wanted <= limit;
    if (found && (lanes >> wanted & 1) == 0) throw Fault{"a shuffle reads a lane that takes no part", lane};
    warp.registers[result][lane] = offered[found ? wanted : lane];
    warp.registers[in_range][lane] = found ? 1 : 0;
  }
}

enum class Vote : std::uint8_t { Any, All, Ballot };

template <Vote Mode>
void vote(const Instruction& instruction, Warp& warp, LaneMask lanes) {
  require_members(warp, lanes, instruction.operand[2]);
  LaneMask ballot = 0;
  each_lane(lanes, [&](int lane) { ballot |= LaneMask(warp.registers[instruction.operand[1]][lane] != 0) << lane; });
  const LaneMask result = Mode == Vote::Ballot ? ballot : LaneMask(Mode == Vote::Any ? ballot != 0 : ballot == lanes);
  each_lane(lanes, [&](int lane) { warp.registers[instruction.operand[0]][lane] = result; });
}

void warp_barrier(const Instruction& instruction, Warp& warp, LaneMask lanes) {
  require_members(warp, lanes, instruction.operand[0]);
  // A barrier of part of a warp is taken to order nothing, which errs on the strict side.
  if (lanes == warp.alive) warp.first_lane.now = warp.first_lane.since_warp_barrier = ++warp.block->device.clock;
}

// Blocks run one after another and memory is always consistent, so there is nothing to wait for.
void nothing(const Instruction& /*instruction*/, Warp& /*warp*/, LaneMask /*lanes*/) {}

}  // namespace

bool decode_collective(const std::string& mnemonic, Instruction& instruction) {
  static const std::map<std::string, Handler> handlers{{"shfl.sync.up.b32", shuffle<Shuffle::Up>},
                                                       {"shfl.sync.down.b32", shuffle<Shuffle::Down>},
                                                       {"shfl.sync.bfly.b32", shuffle<Shuffle::Butterfly>},
                                                       {"shfl.sync.idx.b32", shuffle<Shuffle::Index>},
                                                       {"vote.sync.any.pred", vote<Vote::Any>},
                                                       {"vote.sync.all.pred", vote<Vote::All>},
                                                       {"vote.sync.ballot.b32", vote<Vote::Ballot>},
                                                       {"bar.warp.sync", warp_barrier},
                                                       {"membar.cta", nothing},
                                                       {"membar.gl", nothing},
                                                       {"nanosleep.u32", nothing}};
  const auto found = handlers.find(mnemonic);
  if (found != handlers.end()) instruction.run = found->second;
  return found != handlers.end();
}

}  // namespace firmnet::ptx
