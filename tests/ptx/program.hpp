// nvcc's PTX, decoded for execution.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace firmnet::ptx {

inline constexpr int warp_size = 32;
using LaneMask = std::uint32_t;
inline constexpr LaneMask all_lanes = ~LaneMask(0);

// Every register holds 64 bits a lane, of which an instruction reads as many as its type has.
using Register = std::array<std::uint64_t, warp_size>;

struct Instruction;
struct Warp;
using Handler = void (*)(const Instruction&, Warp&, LaneMask);

enum class Flow : std::uint8_t { Next, Branch, Barrier, Exit };
enum class Space : std::uint8_t { Generic, Global, Shared, Local, Parameter };
enum class Unit : std::uint8_t { Other, Double, Division };  // a root counts as a division

// Where generic addresses find the spaces of a block and a thread.
inline constexpr std::uint64_t shared_window = std::uint64_t(0x51) << 56;
inline constexpr std::uint64_t local_window = std::uint64_t(0x52) << 56;
// Shared memory does not start at 0 on recent GPUs.
inline constexpr std::uint32_t first_shared_address = 1024;

struct Instruction {
  Handler run = nullptr;
  Flow flow = Flow::Next;
  Unit unit = Unit::Other;
  bool guard_negated = false;
  int guard = -1;
  std::array<int, 6> operand{};  // registers, the results first; constants have registers too

  // A memory access moves `elements` of `element_bytes`, at register `address` plus `offset`.
  Space space = Space::Generic;
  bool is_signed = false, is_atomic = false;
  std::uint8_t elements = 1, element_bytes = 0;
  int address = 0;
  std::int64_t offset = 0;

  int target = 0;
  int join = 0;     // where the lanes that part at this branch meet again
  int marker = -1;  // the phase that starts here
  std::string_view text;
};

enum class Special : std::uint8_t { Zero, One, Thread, Threads, BlockX, BlockY, BlocksX, BlocksY, Lane, LanesFromOwn };

struct Kernel {
  struct Parameter {
    std::size_t offset, bytes;
  };

  std::string name;
  std::vector<Parameter> parameters;
  std::size_t parameter_bytes = 0, local_bytes = 0, static_shared_bytes = 0;
  int architecture = 0;  // 75 for sm_75
  unsigned most_threads = 1024;
  int registers = 0;
  std::map<std::uint64_t, int> constants;
  std::map<Special, int> specials;
  std::vector<Instruction> code;
  std::vector<std::string> phases;
};

// Throws device::Failure at anything that it does not know. The kernels refer to `text`.
std::map<std::string, Kernel> parse_module(std::string_view text);

// Each fills in what a mnemonic such as "fma.rn.f64" does, and returns whether it is of its family.
bool decode_arithmetic(const std::string& mnemonic, Instruction& instruction);
bool decode_memory(const std::string& mnemonic, Instruction& instruction);
bool decode_collective(const std::string& mnemonic, Instruction& instruction);

// Sets each branch's `join` to its immediate post-dominator.
void find_joins(std::vector<Instruction>& code);

}  // namespace firmnet::ptx
