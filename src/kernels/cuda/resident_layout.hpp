// An economy as it lies in shared memory: its macros, a record for each firm, each firm's stocks and orders, and
// then any shocks and extra fields. A field is at a fixed offset in its record, so reaching it takes no arithmetic, and
// records are an odd number of cells long, so neighbouring threads use different banks.
//
// With buffers, stocks and orders together would leave room for few blocks. Only its own thread uses a firm's stocks,
// so they stay outside, in global memory, with the shocks and extra fields.
#pragma once

#include "kernels/cuda/blueprint.hpp"

namespace firmnet::kernels {

// An economy of up to half a warp shares one with others.
inline constexpr int most_packed_firms = warp_lanes / 2;

constexpr FIRMNET_INLINE bool is_large(ResidentKernel kernel) { return kernel >= ResidentKernel::Any; }
constexpr FIRMNET_INLINE bool has_buffers(ResidentKernel kernel) {
  return kernel == ResidentKernel::Buffered || kernel == ResidentKernel::RuledBuffered;
}
constexpr FIRMNET_INLINE bool is_papers(ResidentKernel kernel) {
  return kernel <= ResidentKernel::ShockedPapers || kernel == ResidentKernel::RuledPapers;
}

// A block has these at most, and the clerk. 17 warps leave each thread 96 registers, with which an A100 holds four
// blocks of 100 firms. 9 leave it 168, which is too few for any two of buffers, slopes and rules.
constexpr FIRMNET_INLINE int most_firm_threads(ResidentKernel kernel, bool has_slopes) {
  const bool is_heaviest = kernel == ResidentKernel::RuledBuffered || (has_slopes && kernel > ResidentKernel::Any);
  return !is_large(kernel) ? 512 : is_heaviest ? 224 : 256;
}

// The place of each field in a firm's record, or -1 where a form's economies never use it.
struct Slots {
  int of[int(Field::Count)];
  int size;
};

template <const Slots& Table>
struct Record {
  static constexpr int size = Table.size;

  static FIRMNET_INLINE int slot(Field field) {
    const int found = look_up(field, std::make_integer_sequence<int, int(Field::Count)>());
    FIRMNET_EXPECT(found >= 0);
    return found;
  }

 private:
  template <int K>
  static constexpr int slot_of = Table.of[K];

  template <int... K>
  static FIRMNET_INLINE int look_up(Field field, std::integer_sequence<int, K...> /*fields*/) {
    int found = -1;
    ((found = int(field) == K ? slot_of<K> : found), ...);
    return found;
  }
};

template <Need Most>
inline constexpr int fields_up_to = count_of<Field>([](const Variable& field) { return field.need <= Most; });

inline constexpr Slots slots_by_need = [] {
  Slots slots{};
  for (int need = 0; need <= int(Need::Recording); ++need) {
    for (int field = 0; field < int(Field::Count); ++field) {
      if (about(Field(field)).need == Need(need)) slots.of[field] = slots.size++;
    }
  }
  return slots;
}();
static_assert(slots_by_need.size == int(Field::Count), "what only shocks or buffers need is an ExtraField");

// Any shape. A record ends after the last field that its shape uses.
struct GeneralForm {
  using Fields = Record<slots_by_need>;
  static constexpr bool is_papers = false;
  static constexpr int first_record = int(Macro::Count);

  static constexpr FIRMNET_INLINE bool is_uniform(Field /*field*/) { return false; }
  static constexpr FIRMNET_INLINE bool has_copies(Field /*field*/) { return false; }
  static FIRMNET_INLINE int stride(const Shape& shape) {
    return (shape.recording                       ? Fields::size
            : shape.buffers                       ? fields_up_to<Need::Smooth>
            : shape.leontief()                    ? fields_up_to<Need::NotPapers>
            : shape.technology == Technology::Ces ? fields_up_to<Need::Smooth>
                                                  : fields_up_to<Need::CobbDouglas>) |
           1;
  }
};

// In the paper's economy, the three fields that customers read are kept three times, in different banks, and each link
// reads a copy that its warp's other links leave free.
inline constexpr int second_copy = 4, third_copy = 11;

constexpr FIRMNET_INLINE int slot_among_copied(Field field) {
  return field == Field::Fill ? 0 : field == Field::Paid ? 1 : field == Field::Price ? 2 : -1;
}

constexpr FIRMNET_INLINE bool is_uniform_in_papers(Field field, bool shocked) {
  return int(field) < parameter_fields && field != Field::Preference && !(shocked && field == Field::Productivity);
}

template <bool Shocked>
inline constexpr Slots slots_around_copies = [] {
  Slots slots{};
  for (int row = 0; row < int(Field::Count); ++row) {
    const auto field = Field(row);
    slots.of[row] = slot_among_copied(field);
    if (slots.of[row] >= 0 || is_uniform_in_papers(field, Shocked) || about(field).need != Need::Always) continue;
    if (slots.size == 0 || slots.size == second_copy || slots.size == third_copy) slots.size += 3;
    slots.of[row] = slots.size++;
  }
  return slots;
}();

// That economy, with few suppliers and a thread for every firm. Its uniform parameters follow the macros.
inline constexpr int most_held_stocks = 16;

template <bool Shocked>
struct PapersForm {
  using Fields = Record<slots_around_copies<Shocked>>;
  static constexpr bool is_papers = true;
  static constexpr int first_record = int(Macro::Count) + parameter_fields;

  static constexpr FIRMNET_INLINE bool is_uniform(Field field) { return is_uniform_in_papers(field, Shocked); }
  static constexpr FIRMNET_INLINE bool has_copies(Field field) { return slot_among_copied(field) >= 0; }
  static FIRMNET_INLINE int stride(const Shape& /*shape*/) { return Fields::size | 1; }
};

// Links come four at a time, as loads of 16 bytes that a warp's firms have side by side. A group is its partners'
// records, then by supplier the places of its stocks, then its coefficients, and by buyer any GroupTerms; or those of
// them that the form reads. Places are offsets in bytes.
inline constexpr int group_links = 4;
inline constexpr int unit_bytes = 16;

template <class T>
struct alignas(unit_bytes) Group {
  T of[group_links];
};

struct alignas(unit_bytes) FirmLinks {
  unsigned by_buyer, by_supplier;  // its first unit on each side
  std::uint16_t suppliers, customers;
  int stocks;
};

// The tables begin with it, and their offsets count from it.
struct ResidentKind {
  Shape shape;
  Recording recording;
  int firms;
  int bytes;   // in shared memory
  int orders;  // in bytes after the same link's stock
  int shocks;  // the first cell of the schedule, which the extra fields follow
  std::size_t firm_links;
  std::size_t outer_stocks;  // each firm's first unit of them, in the economy's room
  std::size_t recorded;      // the Place of each
  CodeInTables rules;
  // The firms' moves and the clerk's: those that prepare, and then those of a step.
  std::size_t moves[2];
};

// Only the kernels that the odds of an event need can spare the registers and instructions. The phase path has the
// rest.
constexpr FIRMNET_INLINE bool takes_given_draws(bool has_rules, bool has_slopes) { return has_rules && !has_slopes; }

// The same shape, with what its kernel knows of it as constants.
FIRMNET_INLINE Shape known_to(ResidentKernel kernel, bool has_slopes, Shape shape) {
  if (!takes_given_draws(kernel >= ResidentKernel::RuledPapers, has_slopes)) shape.given_draws = 0;
  if (kernel == ResidentKernel::Papers) return Shape{.labour_rule = shape.labour_rule, .uniform = 0xFFFF}.as_papers();
  if (kernel == ResidentKernel::RuledPapers) {
    return Shape{.labour_rule = shape.labour_rule,
                 .uniform = 0xFFFF,
                 .declared_macros = shape.declared_macros,
                 .declared_fields = shape.declared_fields}
        .as_papers();
  }
  if (kernel == ResidentKernel::ShockedPapers) return shape.as_papers();
  shape.buffers = has_buffers(kernel);
  if (shape.buffers) shape.stocks = true;
  if (!is_large(kernel)) {
    shape.capped = shape.names_limits = false;
    shape.targets &= ~(1U << int(ShockTarget::Perishability));
  }
  if (kernel == ResidentKernel::Leontief || shape.buffers) shape.technology = Technology::Leontief;
  if (kernel == ResidentKernel::Smooth) {
    shape.technology = shape.technology == Technology::Ces ? Technology::Ces : Technology::CobbDouglas;
    shape.stocks = shape.keep_surplus = false;
  }
  return shape;
}

constexpr FIRMNET_INLINE bool keeps_stocks_outside(ResidentKernel kernel, bool is_packed) {
  return has_buffers(kernel) && !is_packed;
}
// The rows of rules are among the extra ones, and are used in every step.
constexpr FIRMNET_INLINE bool keeps_extras_outside(ResidentKernel kernel, bool is_packed) {
  return kernel == ResidentKernel::Buffered && !is_packed;
}

// The shared memory that a block needs, or SIZE_MAX if no kernel serves.
std::size_t resident_bytes(const JobKind& kind);
Blueprint resident_blueprint(const JobKind& kind);
int block_threads_of(const Route& route, int firms);

}  // namespace firmnet::kernels
