// Instructions that each lane runs on its own registers. Only exactly rounded floating-point forms are known: ptxas
// may fuse an `add` or `mul` that names no rounding, and .approx and .ftz would change the bits.
#include <algorithm>
#include <cmath>
#include <limits>
#include <unordered_map>

#include "ptx/warp.hpp"

namespace firmnet::ptx {
namespace {

using s8 = std::int8_t;
using s16 = std::int16_t;
using s32 = std::int32_t;
using s64 = std::int64_t;
using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;

template <class T>
T from_bits(u64 bits) {
  if constexpr (std::is_same_v<T, double>) {
    return std::bit_cast<double>(bits);
  } else if constexpr (std::is_same_v<T, float>) {
    return std::bit_cast<float>(u32(bits));
  } else {
    return T(bits);
  }
}

template <class T>
u64 to_bits(T value) {
  if constexpr (std::is_floating_point_v<T>) {
    return std::bit_cast<std::conditional_t<sizeof(T) == 8, u64, u32>>(value);
  } else {
    return u64(value);
  }
}

template <class Operation, class... Sources, std::size_t... K>
void run_lanes(const Instruction& instruction, Warp& warp, LaneMask lanes, std::index_sequence<K...> /*sources*/) {
  u64* const result = warp.registers[instruction.operand[0]].data();
  const u64* const sources[]{warp.registers[instruction.operand[K + 1]].data()...};
  const auto compute = [&](int lane) { result[lane] = to_bits(Operation()(from_bits<Sources>(sources[K][lane])...)); };
  if (lanes != all_lanes) return each_lane(lanes, compute);
#pragma GCC ivdep
  for (int lane = 0; lane < warp_size; ++lane) compute(lane);
}

template <class T>
std::string name_of() {
  return (std::is_floating_point_v<T> ? "f" : std::is_signed_v<T> ? "s" : "u") + std::to_string(8 * sizeof(T));
}

class Table {
 public:
  std::unordered_map<std::string, Handler> handlers;

  Table() {
    add_integers<s16, s32>();
    add_integers<u16, u32>();
    add_integers<s32, s64>();
    add_integers<u32, u64>();
    add_integers<s64, __int128_t>();
    add_integers<u64, __uint128_t>();
    add_bits<u16>();
    add_bits<u32>();
    add_bits<u64>();
    add_floats<float>();
    add_floats<double>();
    add_conversions<s8, u8, s16, u16, s32, u32, s64, u64, float, double>();
    add<bool>("mov.pred", [](bool a) { return a; });
    add<bool>("not.pred", [](bool a) { return !a; });
    add<bool, bool>("and.pred", [](bool a, bool b) { return a && b; });
    add<bool, bool>("or.pred", [](bool a, bool b) { return a || b; });
    add<bool, bool>("xor.pred", [](bool a, bool b) { return a != b; });
    add<u32, u32>("mov.b64.pack", [](u32 low, u32 high) { return u64(high) << 32 | low; });
    add<u16, u16>("mov.b32.pack", [](u16 low, u16 high) { return u32(high) << 16 | low; });
    handlers["mov.b64.unpack"] = unpack<u32>;
    handlers["mov.b32.unpack"] = unpack<u16>;
    add<u32>("brev.b32", [](u32 a) {
      u32 reversed = 0;
      for (int bit = 0; bit < 32; ++bit) reversed |= (a >> bit & 1) << (31 - bit);
      return reversed;
    });
    add<u64>("cvta.global.u64", [](u64 a) { return a; });
    add<u64>("cvta.to.global.u64", [](u64 a) { return a; });
    add<u32>("cvta.shared.u64", [](u32 a) { return shared_window + a; });
    add<u64>("cvta.to.shared.u64", [](u64 a) { return a - shared_window; });
    add<u32>("cvta.local.u64", [](u32 a) { return local_window + a; });
    add<u64>("cvta.to.local.u64", [](u64 a) { return a - local_window; });
  }

 private:
  template <class... Sources, class Operation>
  void add(const std::string& mnemonic, Operation /*operation*/) {
    handlers[mnemonic] = [](const Instruction& instruction, Warp& warp, LaneMask lanes) {
      run_lanes<Operation, Sources...>(instruction, warp, lanes, std::index_sequence_for<Sources...>());
    };
  }

  template <class Half>
  static void unpack(const Instruction& instruction, Warp& warp, LaneMask lanes) {
    each_lane(lanes, [&](int lane) {
      const u64 whole = warp.registers[instruction.operand[2]][lane];
      warp.registers[instruction.operand[0]][lane] = Half(whole);
      warp.registers[instruction.operand[1]][lane] = Half(whole >> 8 * sizeof(Half));
    });
  }

  template <class T>
  void add_common(const std::string& type) {
    add<u64>("mov." + type, [](u64 a) { return a; });
    add<u64, u64, bool>("selp." + type, [](u64 a, u64 b, bool first) { return first ? a : b; });
    add<T, T>("setp.eq." + type, [](T a, T b) { return a == b; });
    add<T, T>("setp.ne." + type, [](T a, T b) { return a < b || a > b; });
    if (type[0] == 'b') return;
    add<T, T>("setp.lt." + type, [](T a, T b) { return a < b; });
    add<T, T>("setp.le." + type, [](T a, T b) { return a <= b; });
    add<T, T>("setp.gt." + type, [](T a, T b) { return a > b; });
    add<T, T>("setp.ge." + type, [](T a, T b) { return a >= b; });
  }

  // Sums and products are taken in 64 unsigned bits, so that they wrap.
  template <class T, class Wide>
  void add_integers() {
    const std::string type = name_of<T>();
    constexpr u32 width = 8 * sizeof(T);
    add_common<T>(type);
    add<u64, u64>("add." + type, [](u64 a, u64 b) { return a + b; });
    add<u64, u64>("sub." + type, [](u64 a, u64 b) { return a - b; });
    add<u64>("neg." + type, [](u64 a) { return -a; });
    add<T>("abs." + type, [](T a) { return a > 0 ? u64(a) : -u64(a); });
    add<u64, u64>("mul.lo." + type, [](u64 a, u64 b) { return a * b; });
    add<u64, u64, u64>("mad.lo." + type, [](u64 a, u64 b, u64 c) { return a * b + c; });
    add<T, T>("mul.hi." + type, [](T a, T b) { return T(Wide(a) * Wide(b) >> width); });
    if constexpr (width < 64) {
      add<T, T>("mul.wide." + type, [](T a, T b) { return Wide(a) * Wide(b); });
      add<T, T, u64>("mad.wide." + type, [](T a, T b, u64 c) { return u64(Wide(a) * Wide(b)) + c; });
    }
    add<T, T>("div." + type, [](T a, T b) { return T(Wide(a) / divisor(b)); });
    add<T, T>("rem." + type, [](T a, T b) { return T(Wide(a) % divisor(b)); });
    add<T, T>("min." + type, [](T a, T b) { return std::min(a, b); });
    add<T, T>("max." + type, [](T a, T b) { return std::max(a, b); });
    add<T, u32>("shr." + type, [](T a, u32 by) { return T(Wide(a) >> (by < width ? by : width)); });
    add<T, u8, u8>("bfe." + type, [](T a, u8 first, u8 length) {
      const u32 kept = first >= width ? 0 : std::min<u32>(length, width - first);
      return kept == 0 ? T(0) : T(T(u64(a) << (width - first - kept)) >> (width - kept));
    });
  }

  template <class T>
  static T divisor(T value) {
    if (value == 0) throw Fault{"an integer is divided by zero"};
    return value;
  }

  template <class T>
  void add_bits() {
    constexpr u32 width = 8 * sizeof(T);
    const std::string type = "b" + std::to_string(width);
    add_common<T>(type);
    add<u64, u64>("and." + type, [](u64 a, u64 b) { return a & b; });
    add<u64, u64>("or." + type, [](u64 a, u64 b) { return a | b; });
    add<u64, u64>("xor." + type, [](u64 a, u64 b) { return a ^ b; });
    add<u64>("not." + type, [](u64 a) { return ~a; });
    add<u64, u32>("shl." + type, [](u64 a, u32 by) { return by >= width ? 0 : a << by; });
    add<T>("clz." + type, [](T a) { return std::countl_zero(a); });
    add<T>("popc." + type, [](T a) { return std::popcount(a); });
    add<u64, u64, u8, u8>("bfi." + type, [](u64 piece, u64 into, u8 first, u8 length) {
      if (first >= width) return into;
      const u64 field = (length >= 64 ? ~u64(0) : (u64(1) << length) - 1) << first;
      return (into & ~field) | (piece << first & field);
    });
  }

  template <class T>
  void add_floats() {
    const std::string type = name_of<T>();
    add_common<T>(type);
    add<T, T>("add.rn." + type, [](T a, T b) { return a + b; });
    add<T, T>("sub.rn." + type, [](T a, T b) { return a - b; });
    add<T, T>("mul.rn." + type, [](T a, T b) { return a * b; });
    add<T, T>("div.rn." + type, [](T a, T b) { return a / b; });
    add<T, T, T>("fma.rn." + type, [](T a, T b, T c) { return std::fma(a, b, c); });
    add<T>("rcp.rn." + type, [](T a) { return 1 / a; });
    add<T>("sqrt.rn." + type, [](T a) { return std::sqrt(a); });
    add<T>("neg." + type, [](T a) { return -a; });
    add<T>("abs." + type, [](T a) { return std::abs(a); });
    // These ignore a NaN, and take -0 as less than 0.
    add<T, T>("min." + type, [](T a, T b) { return std::isnan(b) || a < b || (a == b && std::signbit(a)) ? a : b; });
    add<T, T>("max." + type, [](T a, T b) { return std::isnan(b) || a > b || (a == b && std::signbit(b)) ? a : b; });
    add<T, T>("setp.equ." + type, [](T a, T b) { return !(a < b || a > b); });
    add<T, T>("setp.neu." + type, [](T a, T b) { return a != b; });
    add<T, T>("setp.ltu." + type, [](T a, T b) { return !(a >= b); });
    add<T, T>("setp.leu." + type, [](T a, T b) { return !(a > b); });
    add<T, T>("setp.gtu." + type, [](T a, T b) { return !(a <= b); });
    add<T, T>("setp.geu." + type, [](T a, T b) { return !(a < b); });
    add<T, T>("setp.nan." + type, [](T a, T b) { return std::isunordered(a, b); });
    add<T, T>("setp.num." + type, [](T a, T b) { return !std::isunordered(a, b); });
  }

  template <class To, class From>
  void add_conversion() {
    const std::string types = name_of<To>() + "." + name_of<From>();
    if constexpr (std::is_integral_v<To> && std::is_floating_point_v<From>) {
      add<From>("cvt.rzi." + types, [](From a) {
        using Range = std::numeric_limits<To>;
        return std::isnan(a)             ? To(0)
               : a <= From(Range::min()) ? Range::min()
               : a >= From(Range::max()) ? Range::max()
                                         : To(a);
      });
    } else {
      const bool rounds = std::is_floating_point_v<To> && (std::is_integral_v<From> || sizeof(To) < sizeof(From));
      add<From>((rounds ? "cvt.rn." : "cvt.") + types, [](From a) { return To(a); });
    }
  }

  template <class... Types>
  void add_conversions() {
    const auto add_to = [this]<class To>(To /*type*/) { (add_conversion<To, Types>(), ...); };
    (add_to(Types()), ...);
  }
};

Unit unit_of(std::string_view mnemonic) {
  const std::string_view operation = mnemonic.substr(0, mnemonic.find('.'));
  const bool wide = mnemonic.find(".f64") != std::string_view::npos;
  if ((wide || mnemonic.ends_with(".f32")) && (operation == "div" || operation == "rcp" || operation == "sqrt"))
    return Unit::Division;
  // A sign or a choice costs the f64 units nothing.
  const bool moves = operation == "mov" || operation == "selp" || operation == "neg" || operation == "abs";
  return wide && !moves ? Unit::Double : Unit::Other;
}

}  // namespace

bool decode_arithmetic(const std::string& mnemonic, Instruction& instruction) {
  static const Table table;
  const auto found = table.handlers.find(mnemonic);
  if (found == table.handlers.end()) return false;
  instruction.run = found->second;
  instruction.unit = unit_of(mnemonic);
  return true;
}

}  // namespace firmnet::ptx
