// Loads and stores, each checked for its bounds, its alignment, races and uninitialised bytes.
#include <cstring>
#include <sstream>
#include <utility>

#include "ptx/warp.hpp"

namespace firmnet::ptx {
namespace {

using device::Hazard;

struct Place {
  char* bytes;
  device::AccessLog* log;  // none for a thread's own memory
  std::size_t offset;
  Space space;
};

[[noreturn]] void report_bounds(std::size_t offset, int bytes, std::size_t size, const char* space, int lane) {
  throw Fault{"out of bounds: " + std::to_string(bytes) + " bytes at offset " + std::to_string(std::int32_t(offset)) +
                  " of " + std::to_string(size) + " in " + space,
              lane};
}

[[noreturn]] void report_hazard(Hazard hazard, const Place& place, int lane) {
  const std::string where =
      (place.space == Space::Shared ? "shared" : "global") + (" memory at offset " + std::to_string(place.offset));
  if (hazard == Hazard::Uninitialised) throw Fault{"a read of uninitialised " + where, lane};
  const char* order = hazard == Hazard::ReadAfterWrite    ? "a read follows another thread's write"
                      : hazard == Hazard::WriteAfterWrite ? "a write follows another thread's write"
                                                          : "a write follows another thread's read";
  throw Fault{"a race in " + where + ": " + order + " with no barrier between", lane};
}

Place in_global(Block& block, std::uint64_t address, int bytes, int lane) {
  device::Allocation*& found = block.latest_allocation;
  if (found == nullptr || address < found->address || address - found->address + bytes > found->bytes.size()) {
    try {
      found = &block.device.allocation_of(address, bytes);
    } catch (const device::Failure& failure) {
      throw Fault{failure.what(), lane};
    }
  }
  return {found->bytes.data() + (address - found->address), &found->log, address - found->address, Space::Global};
}

inline Place locate(Warp& warp, Space space, std::uint64_t address, int bytes, int lane) {
  Block& block = *warp.block;
  if ((address & (bytes - 1)) != 0)
    throw Fault{"a misaligned address, for an access of " + std::to_string(bytes) + " bytes", lane};
  if (space == Space::Generic) {
    const std::uint64_t window = address >> 32 << 32;
    space = window == shared_window ? Space::Shared : window == local_window ? Space::Local : Space::Global;
  }
  if (space == Space::Global) return in_global(block, address, bytes, lane);
  const std::size_t offset = std::uint32_t(address - (space == Space::Shared ? first_shared_address : 0));
  if (space == Space::Shared) {
    if (offset + bytes > block.shared.size()) report_bounds(offset, bytes, block.shared.size(), "shared memory", lane);
    return {&block.shared[offset], &block.shared_log, offset, space};
  }
  const std::size_t size = space == Space::Local ? block.kernel.local_bytes : block.parameters.size();
  if (offset + bytes > size) report_bounds(offset, bytes, size, "a thread's own memory", lane);
  char* first = space == Space::Local ? &warp.local[lane * size] : const_cast<char*>(block.parameters.data());
  return {first + offset, nullptr, offset, space};
}

template <bool Writes>
inline void log_access(const Instruction& instruction, const Place& place, int bytes, device::Accessor by, int lane) {
  if (place.log == nullptr) return;
  by.thread += lane;
  for (std::size_t word = place.offset / 4; word * 4 < place.offset + bytes; ++word) {
    Hazard hazard = Hazard::None;
    if (!instruction.is_atomic) {
      hazard = Writes ? place.log->write(word, by) : place.log->read(word, by);
    } else if (Writes) {
      place.log->initialise(word);
    } else if (!place.log->is_initialised(word)) {
      hazard = Hazard::Uninitialised;
    }
    if (hazard != Hazard::None) report_hazard(hazard, place, lane);
  }
}

enum class Direction : std::uint8_t { Load, Store, Add };

template <Direction Way, class Element>
void access(const Instruction& instruction, Warp& warp, LaneMask lanes) {
  const int bytes = instruction.elements * int(sizeof(Element));
  Register addresses;
  LaneMask shared_lanes = 0;
  LaneMask global_lanes = 0;
  each_lane(lanes, [&](int lane) {
    addresses[lane] = warp.registers[instruction.address][lane] + instruction.offset;
    const Place place = locate(warp, instruction.space, addresses[lane], bytes, lane);
    if (place.space == Space::Shared) addresses[lane] = place.offset;
    shared_lanes |= LaneMask(place.space == Space::Shared) << lane;
    global_lanes |= LaneMask(place.space == Space::Global) << lane;
    log_access<Way == Direction::Store>(instruction, place, bytes, warp.first_lane, lane);
    for (int k = 0; k < instruction.elements; ++k) {
      std::uint64_t& held = warp.registers[instruction.operand[k]][lane];
      char* const at = place.bytes + k * sizeof(Element);
      auto element = Element(held);
      if constexpr (Way != Direction::Store) {
        std::memcpy(&element, at, sizeof element);
        const std::uint64_t addend = Way == Direction::Add ? warp.registers[instruction.operand[1]][lane] : 0;
        held = instruction.is_signed ? std::uint64_t(std::make_signed_t<Element>(element)) : element;
        element += Element(addend);
      }
      if constexpr (Way != Direction::Load) std::memcpy(at, &element, sizeof element);
    }
  });
  if (!warp.counts_traffic) return;
  if (shared_lanes != 0) count_shared({addresses, shared_lanes, bytes}, *warp.counts);
  if (global_lanes == 0) return;
  Footprint& footprint = warp.block->footprint;
  count_global({addresses, global_lanes, bytes}, *warp.counts,
               Way == Direction::Load ? footprint.read : footprint.written);
  const bool loads = Way == Direction::Load;
  if (!std::exchange(warp.stretch.is_loading, loads) && loads) ++warp.stretch.loads;
}

template <Direction Way>
Handler handler_for(int element_bytes) {
  return element_bytes == 1   ? access<Way, std::uint8_t>
         : element_bytes == 2 ? access<Way, std::uint16_t>
         : element_bytes == 4 ? access<Way, std::uint32_t>
                              : access<Way, std::uint64_t>;
}

}  // namespace

bool decode_memory(const std::string& mnemonic, Instruction& instruction) {
  static const std::map<std::string, Space> spaces{
      {"global", Space::Global}, {"shared", Space::Shared}, {"local", Space::Local}, {"param", Space::Parameter}};
  static const std::set<std::string> types{"b8",  "u8",  "s8",  "b16", "u16", "s16", "b32",
                                           "u32", "s32", "f32", "b64", "u64", "s64", "f64"};
  std::istringstream parts(mnemonic);
  std::string operation;
  std::getline(parts, operation, '.');
  const bool adds = operation == "atom" && mnemonic.find(".add.u") != std::string::npos;
  if (operation != "ld" && operation != "st" && !adds) return false;
  instruction.is_atomic = adds;
  for (std::string part; std::getline(parts, part, '.');) {
    if (spaces.contains(part)) {
      instruction.space = spaces.at(part);
    } else if (types.contains(part)) {
      instruction.is_signed = part[0] == 's';
      instruction.element_bytes = std::uint8_t(std::stoi(part.substr(1)) / 8);
    } else if (part == "v2" || part == "v4") {
      instruction.elements = std::uint8_t(part[1] - '0');
    } else if (part == "relaxed" || part == "volatile") {
      instruction.is_atomic = true;
    } else if (part != "nc" && part != "cg" && part != "gpu" && !(adds && part == "add")) {
      return false;
    }
  }
  if (instruction.element_bytes == 0 || (operation != "ld" && instruction.space == Space::Parameter)) return false;
  instruction.run = adds                ? handler_for<Direction::Add>(instruction.element_bytes)
                    : operation == "ld" ? handler_for<Direction::Load>(instruction.element_bytes)
                                        : handler_for<Direction::Store>(instruction.element_bytes);
  return true;
}

}  // namespace firmnet::ptx
