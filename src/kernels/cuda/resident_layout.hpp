// An economy as it lies in shared memory: its macros, a record for each firm, each firm's stocks and orders, and
// then any shocks and extra fields. A field is at a fixed offset in its record, so reaching it takes no arithmetic, and
// records are an odd number of cells long, so neighbouring threads use different banks.
#pragma once

#include "kernels/cuda/arrangement.hpp"

namespace firmnet::kernels {

inline constexpr int most_firm_threads = 256;

template <Field... Fields>
struct Record {
  static constexpr int size = sizeof...(Fields);

  static constexpr FIRMNET_INLINE int slot(Field field) {
    int next = 0;
    int found = -1;
    ((found = Fields == field ? next : found, ++next), ...);
    return found;
  }
};

// Any shape. A record ends after the last field that its shape uses.
struct GeneralForm {
  using enum Field;
  using Fields = Record<Productivity, Preference, Labour, Decay, Alpha, AlphaPrime, Beta, BetaPrime, InversePrice,
                        InverseLevel, OutputWeight, Price, Level, Target, OwnStock, FirmDemand, HouseholdDemand, Fill,
                        Paid, InputLevel, Move, ExpectedDemand, Expected, Scale, Factor, IndexTerm, Yield, LogScale,
                        Supply, Demand, Sales, Consumed, Limit>;
  static constexpr bool is_papers = false;
  static constexpr int first_record = int(Macro::Count);

  static constexpr FIRMNET_INLINE bool is_uniform(Field /*field*/) { return false; }
  static constexpr FIRMNET_INLINE bool has_copies(Field /*field*/) { return false; }
  static FIRMNET_INLINE int stride(const Shape& shape) {
    constexpr int leontief = Fields::slot(Scale), ces = Fields::slot(LogScale), any = Fields::slot(Supply);
    return (shape.recording                       ? Fields::size
            : shape.buffers                       ? ces
            : shape.leontief()                    ? leontief
            : shape.technology == Technology::Ces ? ces
                                                  : any) |
           1;
  }
};

// The paper's economy, with few suppliers and a thread for every firm. Its uniform parameters follow the macros. The
// three fields that customers read are kept three times, in different banks, and each link reads a copy that its
// warp's other links leave free.
struct PapersForm {
  using enum Field;
  static constexpr Field copy = Count;
  using Fields =
      Record<Fill, Paid, Price, Target, copy, copy, copy, Preference, InversePrice, InverseLevel, OutputWeight, copy,
             copy, copy, Level, OwnStock, FirmDemand, HouseholdDemand, InputLevel, Move, ExpectedDemand>;
  static constexpr int most_suppliers = 16;
  static constexpr bool is_papers = true;
  static constexpr int first_record = int(Macro::Count) + int(BetaPrime) + 1;

  static constexpr FIRMNET_INLINE bool is_uniform(Field field) { return field <= BetaPrime && field != Preference; }
  static constexpr FIRMNET_INLINE bool has_copies(Field field) {
    return field == Fill || field == Paid || field == Price;
  }
  static FIRMNET_INLINE int stride(const Shape& /*shape*/) { return Fields::size; }
};
inline constexpr int second_copy = 4, third_copy = 11;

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
  unsigned by_buyer, by_supplier;  // its first unit in each table
  std::uint16_t suppliers, customers;
  int stocks;
};

struct ResidentKind {
  Shape shape;
  Recording recording;
  int firms;
  int bytes;
  int orders;              // in bytes after the same link's stock
  int shocks;              // the first cell of the schedule, which the extra fields follow
  std::size_t firm_links;  // in the table by buyer
  int recorded[aggregate_count + Recording::most_series];  // a macro's cell, or a field's slot
};

// A kernel that knows part of its shape has fewer branches, and needs fewer registers. `Any` serves the rare rest
// without buffers: smooth technologies with stocks, capacities, the series `limit`, and Lyapunov exponents.
enum class ResidentKernel : std::uint8_t { Papers, Leontief, Smooth, Any, Buffered };

constexpr FIRMNET_INLINE bool is_large(ResidentKernel kernel) { return kernel >= ResidentKernel::Any; }

// The same shape, with what its kernel knows of it as constants.
FIRMNET_INLINE Shape known_to(ResidentKernel kernel, Shape shape) {
  if (kernel == ResidentKernel::Papers) return shape.as_papers();
  shape.buffers = kernel == ResidentKernel::Buffered;
  if (shape.buffers) shape.stocks = true;
  if (!is_large(kernel)) shape.capped = shape.names_limits = false;
  if (kernel == ResidentKernel::Leontief || shape.buffers) shape.technology = Technology::Leontief;
  if (kernel == ResidentKernel::Smooth) {
    shape.technology = shape.technology == Technology::Ces ? Technology::Ces : Technology::CobbDouglas;
    shape.stocks = shape.keep_surplus = false;
  }
  return shape;
}

struct ResidentArrangement : Arrangement {
  std::vector<ResidentKind> kinds;
  int shared_bytes = 0;
  ResidentKernel kernel = ResidentKernel::Any;
};

// The shared memory that one economy needs.
std::size_t resident_bytes(const Shape& shape, const Graph& graph, NumberFormat format);
ResidentKernel kernel_for(const Shape& shape, const Graph& graph, NumberFormat format);

// The jobs must all have the same kernel.
ResidentArrangement arrange_resident(std::span<Job* const> jobs, NumberFormat format);

}  // namespace firmnet::kernels
