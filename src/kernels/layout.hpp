// Where each number of one economy lives. An economy is a column of rows; a back end chooses how far apart
// the rows are, and so how economies interleave.
#pragma once

#include <cstdint>
#include <utility>

#include "kernels/bytecode.hpp"

namespace firmnet::kernels {

// Two are the host's: Invalid for a member that could not be made, and Decided for one that run.quick stopped.
enum class StopReason : std::uint8_t { None, Finished, Settled, BlewUp, Invalid, Decided, Reached };

inline constexpr int parameter_fields = first_of<Field, Role::Reference>;
inline constexpr int shock_fields =
    count_of<ExtraField>([](const Variable& field) { return field.need == Need::Shocks; });
static_assert(parameter_fields <= 16, "Shape::uniform needs more bits");

// From here on, a capacity is no cap.
inline constexpr double full_capacity = 0.999;

// The schedule of shocks is a table of cells: the household's place in it, the shocks, and chains of stretches. A
// stretch lists the shocks that act on a firm, or on the household, up to its last step; the next follows it.
enum class ShockEntry : std::uint8_t { Target, Size, End, RecoveryRate, Count };
enum class Stretch : std::uint8_t { LastStep, Shocks, First };
// A given path of noise ends the schedule: these cells, those of each stream, and a row of draws for each step.
enum class PathEntry : std::uint8_t { FirstStep, Steps, Width, Streams, Count };
enum class StreamEntry : std::uint8_t { High, Low, First, Count };  // its purpose in halves, and its first draw

// With buffers, the constants of a group of substitutes: its need N, c / N and 1 - c.
enum class GroupTerm : std::uint8_t { Need, Reach, Slack, Count };
inline constexpr int group_terms = int(GroupTerm::Count);

enum class Bottleneck : std::int8_t { Labour = -2, Capacity = -1, Plan = 0 };

enum class Technology : std::uint8_t { Leontief, Ces, CobbDouglas };
enum class LabourRule : std::uint8_t { UnitFrisch, Fixed, General };
enum class Noise : std::uint8_t { None, PerFirm, Common };

// The choices that select code. A member's shape follows from its own inputs, never from its batch.
struct Shape {
  Technology technology = Technology::Leontief;
  LabourRule labour_rule = LabourRule::UnitFrisch;
  Noise noise = Noise::None;
  bool stocks = false;  // whether links hold state
  bool keep_surplus = false;
  bool expects_orders = false;  // lambda = 1
  bool unit_weights = false;
  bool recording = false;
  std::uint16_t uniform = 0;  // a bit for each parameter field that is the same for all firms
  int schedule = 0;           // its cells
  int given_draws = 0;        // the first of those that hold a path of noise, or 0
  bool capped = false;        // by shocks to capacity
  bool buffers = false;
  bool substitutes = false;  // some group has several links
  bool names_limits = false;
  std::uint32_t targets = 0;  // a bit for each that is shocked
  // Rows that are declared at run time. They are the unshocked value of each target, in order, and those of rules.
  std::uint16_t declared_macros = 0, declared_fields = 0;

  [[nodiscard]] FIRMNET_INLINE bool shocked() const { return schedule > 0 || noise != Noise::None; }
  [[nodiscard]] FIRMNET_INLINE bool shocks(ShockTarget target) const { return (targets >> int(target) & 1) != 0; }
  // Whether the kernels write a parameter, which firms then cannot share.
  [[nodiscard]] bool rewrites(Field field) const {
    if (field == Field::Productivity) return shocked();
    const int target = field == Field::Decay ? int(ShockTarget::Perishability) : about(field).shock;
    return target >= 0 && shocks(ShockTarget(target));
  }
  [[nodiscard]] FIRMNET_INLINE int extra_macros() const { return schedule + declared_macros; }
  [[nodiscard]] FIRMNET_INLINE int needed_fields() const {
    return buffers ? int(ExtraField::Count) : shocked() ? shock_fields : 0;
  }
  [[nodiscard]] FIRMNET_INLINE int extra_fields() const { return needed_fields() + declared_fields; }
  [[nodiscard]] FIRMNET_INLINE ExtraMacro declared_macro(int index) const { return ExtraMacro(schedule + index); }
  [[nodiscard]] FIRMNET_INLINE ExtraField declared_field(int index) const {
    return ExtraField(needed_fields() + index);
  }
  [[nodiscard]] FIRMNET_INLINE bool is_uniform(Field field) const {
    return int(field) < parameter_fields && (uniform >> int(field) & 1) != 0;
  }
  [[nodiscard]] FIRMNET_INLINE bool leontief() const { return technology == Technology::Leontief; }
  [[nodiscard]] FIRMNET_INLINE bool leontief_stocks() const { return stocks && leontief() && !buffers; }
  [[nodiscard]] FIRMNET_INLINE bool stores_orders() const { return stocks && (!leontief() || buffers); }
  bool operator==(const Shape&) const = default;

  // The paper's economy, in which firms differ only in theta, has code of its own on every machine. That also serves
  // with noise, and with shocks to productivity, theta and the household.
  static constexpr std::uint16_t papers_uniform =
      (1 << parameter_fields) - 1 - (1 << int(Field::Preference)) - (1 << int(Field::Productivity));
  // Every member is compared, so a new one that is not at its default keeps an economy from that code.
  [[nodiscard]] bool is_papers() const {
    return is_papers_but_for_rules() && declared_macros + declared_fields == std::popcount(targets);
  }
  [[nodiscard]] bool is_papers_but_for_rules() const {
    Shape alike = *this;
    alike.uniform &= ~(1 << int(Field::Preference));
    return alike == as_papers();
  }
  // For such a shape, one that steps alike and that the compiler knows.
  [[nodiscard]] FIRMNET_INLINE Shape as_papers() const {
    return {.labour_rule = labour_rule,
            .noise = noise,
            .stocks = true,
            .expects_orders = true,
            .unit_weights = true,
            .uniform = std::uint16_t(papers_uniform | (uniform & 1 << int(Field::Productivity))),
            .schedule = schedule,
            .targets = targets & ~(1U << int(ShockTarget::Perishability)),
            .declared_macros = declared_macros,
            .declared_fields = declared_fields};
  }
};

// Any number of an economy, whatever the machine.
struct Row {
  enum class Table : std::uint8_t { Macro, ExtraMacro, Field, ExtraField };

  Table table = Table::Macro;
  int index = 0;

  Row() = default;
  constexpr Row(Table of, int number) : table(of), index(number) {}
  constexpr Row(Macro macro) : Row(Table::Macro, int(macro)) {}
  constexpr Row(Field field) : Row(Table::Field, int(field)) {}
  // These two count from the first row of the rules: see JobKind::of_rules.
  constexpr Row(RuleMacro macro) : Row(Table::ExtraMacro, int(macro)) {}
  constexpr Row(RuleField field) : Row(Table::ExtraField, int(field)) {}

  [[nodiscard]] constexpr bool is_of_firms() const { return table >= Table::Field; }
  bool operator==(const Row&) const = default;
};

// Rows below `kept` describe an economy between two steps; the rest is scratch.
struct Layout {
  static constexpr int kept_fields = first_of<Field, Role::Scratch>;
  static constexpr int unrecorded_fields = first_of<Field, Role::Recorded>;

  int firms = 0;
  int extra_fields = 0, fields = 0, stock = 0, kept = 0, order = 0, rows = 0;

  Layout() = default;
  FIRMNET_INLINE Layout(const Shape& shape, int firm_count, int links)
      : firms(firm_count),
        extra_fields(int(Macro::Count) + shape.extra_macros()),
        fields(extra_fields + shape.extra_fields() * firms),
        stock(fields + kept_fields * firms),
        kept(stock + (shape.stocks ? links : 0)),
        order(kept + ((shape.recording ? int(Field::Count) : unrecorded_fields) - kept_fields) * firms),
        rows(order + (shape.stores_orders() ? links : 0)) {}

  [[nodiscard]] FIRMNET_INLINE int row(Macro macro) const { return int(macro); }
  [[nodiscard]] FIRMNET_INLINE int row(ExtraMacro macro) const {
    FIRMNET_EXPECT(int(Macro::Count) + int(macro) < extra_fields);
    return int(Macro::Count) + int(macro);
  }
  [[nodiscard]] FIRMNET_INLINE int row(ExtraField field) const {
    FIRMNET_EXPECT(extra_fields + int(field) * firms < fields);
    return extra_fields + int(field) * firms;
  }
  [[nodiscard]] FIRMNET_INLINE int row(Field field) const {
    FIRMNET_EXPECT(kept + (int(field) - kept_fields) * firms < order);
    return int(field) < kept_fields ? fields + int(field) * firms : kept + (int(field) - kept_fields) * firms;
  }
  [[nodiscard]] Place place(Row any) const {
    if (!any.is_of_firms()) return {any.table == Row::Table::Macro ? any.index : row(ExtraMacro(any.index)), 0};
    return {any.table == Row::Table::Field ? row(Field(any.index)) : row(ExtraField(any.index)), 1};
  }
};

// Links in CSR by buyer, and again by supplier so that every sum is a gather.
template <class Real>
struct Links {
  const int* row_start;
  const int* supplier;
  const Real* coefficient;  // J (Leontief), Lambda (CES) or a (Cobb-Douglas)
  const int* customer_start;
  const int* customer;
  const int* customer_link;
  const Real* terms;  // with buffers, each link's GroupTerms
};

constexpr bool is_series(const Variable& variable) { return variable.series > 0; }
inline constexpr int aggregate_count = count_of<Macro>(is_series);

// The aggregate or the series at this place, from 0.
template <class Table>
constexpr Table series_at(int index) {
  int row = 0;
  while (about(Table(row)).series != index + 1) ++row;
  return Table(row);
}

// A record is the aggregates, then each series for all firms.
struct Recording {
  int every = 0;       // 0: nothing is recorded
  int first_step = 0;  // the step that the economy starts from
  int aggregates = 0, series = 0;

  bool operator==(const Recording&) const = default;

  [[nodiscard]] FIRMNET_INLINE int width(int firms) const { return aggregates + series * firms; }
  // The record that a step fills, or -1.
  [[nodiscard]] FIRMNET_INLINE int index(int step) const {
    return every > 0 && step > first_step && step % every == 0 ? step / every - first_step / every - 1 : -1;
  }
  [[nodiscard]] FIRMNET_INLINE int count(int last_step) const {
    return every > 0 ? last_step / every - first_step / every : 0;
  }
};

}  // namespace firmnet::kernels
