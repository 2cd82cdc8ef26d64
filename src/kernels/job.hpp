// One economy as the host describes it to a back end: what it shares with others, and its few differences.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <unordered_map>

#include "kernels/leg.hpp"
#include "kernels/program.hpp"
#include "kernels/values.hpp"

namespace firmnet::kernels {

// Who buys from whom. Customers ascend within a supplier, and so do suppliers within a buyer, or with buffers within a
// group.
struct Graph {
  std::vector<int> row_start{0}, supplier;
  std::vector<int> customer_start{0}, customer, customer_link;

  [[nodiscard]] int firms() const { return int(row_start.size()) - 1; }
  [[nodiscard]] int links() const { return int(supplier.size()); }
  template <class Real>
  [[nodiscard]] Links<Real> view(const Real* coefficient, const Real* terms) const {
    return {row_start.data(), supplier.data(),      coefficient, customer_start.data(),
            customer.data(),  customer_link.data(), terms};
  }
};

// What members on one network and technology share.
struct Wiring {
  std::shared_ptr<const Graph> graph;
  std::vector<double> coefficient;
  bool unit_weights = false;  // every coefficient is 1
  std::vector<double> terms;  // with buffers, each link's GroupTerms
};

enum class Width : std::uint8_t { F64, F32 };

// What jobs must have in common to run side by side.
struct JobKind {
  Shape shape;
  Layout layout;
  std::shared_ptr<const Wiring> wiring;
  std::shared_ptr<const Program> program;  // null without rules
  Recording recording;
  std::vector<Row> recorded;  // its aggregates, and then its series
  Width width = Width::F64;
  bool has_slopes = false;  // those of a perturbation, for a Lyapunov exponent

  [[nodiscard]] bool is_like(const JobKind& other) const {
    return wiring == other.wiring && shape == other.shape && program == other.program && recording == other.recording &&
           recorded == other.recorded && width == other.width && has_slopes == other.has_slopes;
  }

  // The cost of a step, in links.
  [[nodiscard]] double work() const {
    return wiring->graph->links() + (10.0 + (program ? 0.3 * double(program->code.size()) : 0)) * layout.firms;
  }

  // The rules have the last of the declared rows.
  [[nodiscard]] int first_rule_macro() const { return shape.extra_macros() - (program ? program->macros : 0); }
  [[nodiscard]] int first_rule_field() const { return shape.extra_fields() - (program ? program->fields : 0); }
  [[nodiscard]] Row of_rules(Row row) const {
    if (row.table == Row::Table::ExtraMacro) row.index += first_rule_macro();
    if (row.table == Row::Table::ExtraField) row.index += first_rule_field();
    return row == Field::Scale && shape.leontief() ? Field::Target : row;
  }
  // place(row) says where the machine keeps each.
  template <class Find>
  [[nodiscard]] LinkedProgram linked(const Find& place) const {
    if (!program) return {};
    const auto moves = [&](const auto& lines) { return moves_of(lines, shape.shocked(), shape.recording, has_slopes); };
    LinkedProgram made{{},
                       moves(program->start),
                       moves(program->prepare),
                       moves(program->step),
                       first_rule_macro(),
                       first_rule_field()};
    const auto at = [&](Row row) { return place(of_rules(row)); };
    for (const auto& [operation, literal, result, a, b, c, check, passing] : program->code)
      made.code.push_back({operation, check, literal, passing, at(result), at(a), at(b), at(c)});
    return made;
  }
  [[nodiscard]] LinkedProgram linked(const Layout& rows) const {
    return linked([&](Row row) {
      const bool is_shared = row.table == Row::Table::Field && shape.is_uniform(Field(row.index));
      return is_shared ? Place{rows.place(row).row, 0} : rows.place(row);
    });
  }

  // After the macros, the kept rows come in parts: three of extra macros, each field, and the stocks.
  enum : int { shocks_part, kept_rules_part, other_rules_part, first_field_part };
  [[nodiscard]] static int part(ExtraField field) { return first_field_part + int(field); }
  [[nodiscard]] int part(Field field) const {
    FIRMNET_EXPECT(int(field) < Layout::kept_fields);
    return first_field_part + shape.extra_fields() + int(field);
  }
  // Of a row of the rules that firms have.
  [[nodiscard]] int part(Row row) const { return part(ExtraField(of_rules(row).index)); }
  [[nodiscard]] int stock_part() const { return first_field_part + shape.extra_fields() + Layout::kept_fields; }
  [[nodiscard]] int length(int part) const {
    if (part >= first_field_part) return part == stock_part() ? layout.kept - layout.stock : layout.firms;
    return first_row(layout, part + 1) - first_row(layout, part);
  }
  // In its own layout, or in a padded one.
  [[nodiscard]] int first_row(const Layout& rows, int part) const {
    if (part >= first_field_part) return rows.extra_fields + (part - first_field_part) * rows.firms;
    const int kept = part == other_rules_part && program ? program->kept_macros : 0;
    return int(Macro::Count) + (part == shocks_part ? 0 : first_rule_macro() + kept);
  }

  // With these and the statistics, a job can go on anywhere.
  [[nodiscard]] std::vector<int> state_parts() const {
    std::vector<int> parts;
    for (int field = 0; field < shape.needed_fields(); ++field) {
      if (about(ExtraField(field)).is_saved()) parts.push_back(part(ExtraField(field)));
    }
    for (int field = first_of<Field, Role::State>; field < Layout::kept_fields; ++field)
      parts.push_back(part(Field(field)));
    if (shape.stocks) parts.push_back(stock_part());
    if (!program) return parts;
    parts.push_back(kept_rules_part);
    for (const Program::Variable& variable : program->variables) {
      if (variable.row.is_of_firms()) parts.push_back(part(variable.row));
    }
    return parts;
  }
  // And with these it can be judged. Whether every firm stands still is no running statistic.
  [[nodiscard]] std::vector<int> judged_parts() const {
    std::vector<int> parts;
    if (shape.buffers) parts.push_back(part(Field::Level));
    if (program) parts.push_back(kept_rules_part);
    return parts;
  }
};

struct Plane {
  std::array<double, std::size_t(Macro::Count)> macros{};
  std::vector<Values> parts;
};

// What an engine works out for a kind of job ahead of time, such as its tables of links.
struct Equipment {
  virtual ~Equipment() = default;
};

// Takes a job's records while it runs, so that they need not be kept. Calls for one job never overlap.
struct RecordReader {
  virtual ~RecordReader() = default;
  // One or more whole records, in order.
  virtual void read(std::span<double> records) = 0;
};

struct Job : JobKind {
  Plane values, slopes;
  bool wants_state = false;              // at its end, as well as its statistics
  std::vector<double> records;           // a back end appends each recorded step that the job lives through
  std::shared_ptr<RecordReader> reader;  // or null
  std::shared_ptr<const Equipment> equipment;

  double& operator[](Macro macro) { return values.macros[std::size_t(macro)]; }
  double operator[](Macro macro) const { return values.macros[std::size_t(macro)]; }
  Values& operator[](Field field) { return values.parts[part(field)]; }
  const Values& operator[](Field field) const { return values.parts[part(field)]; }
  Values& operator[](ExtraField field) {
    FIRMNET_EXPECT(int(field) < shape.extra_fields());
    return values.parts[part(field)];
  }

  // A row of the rules that is kept between steps.
  [[nodiscard]] Values of_rule(Row row, int plane_index = 0) const {
    const std::vector<Values>& parts = plane(plane_index).parts;
    return row.is_of_firms() ? parts[part(row)] : Values(parts[kept_rules_part][row.index]);
  }
  [[nodiscard]] double operator[](RuleMacro macro) const { return of_rule(macro)[0]; }
  void set_rule(Row row, Values numbers, int plane_index = 0) {
    std::vector<Values>& parts = plane(plane_index).parts;
    if (!row.is_of_firms()) {
      std::vector<double> all = parts[kept_rules_part].spelled_out(program->kept_macros);
      all[row.index] = numbers[0];
      numbers = std::move(all);
    }
    parts[row.is_of_firms() ? part(row) : int(kept_rules_part)] = std::move(numbers);
  }

  [[nodiscard]] int planes() const { return has_slopes ? 2 : 1; }
  Plane& plane(int index) { return index == 0 ? values : slopes; }
  [[nodiscard]] const Plane& plane(int index) const { return index == 0 ? values : slopes; }

  [[nodiscard]] bool has_stopped() const { return (*this)[Macro::Stop] != int(StopReason::None); }
  [[nodiscard]] bool has_blown_up() const { return (*this)[Macro::Stop] == int(StopReason::BlewUp); }
  void aim(const Leg& leg) {
    leg.aim([&](Macro macro, double value) { (*this)[macro] = value; });
  }
  void begin(const Leg& leg) {
    leg.begin([&](Macro macro, double value) { (*this)[macro] = value; });
  }

  // How many numbers it records up to a step.
  [[nodiscard]] std::size_t recorded_by(double step) const {
    return std::size_t(recording.count(int(step))) * recording.width(layout.firms);
  }

  void hand_over_records() {
    if (!reader || records.empty()) return;
    reader->read(records);
    records.clear();
  }

  // As the rows of its layout, with room for scratch.
  [[nodiscard]] std::vector<double> rows() const {
    std::vector<double> all(values.macros.begin(), values.macros.end());
    all.reserve(layout.rows);
    for (int part = 0; part <= stock_part(); ++part) {
      for (int index = 0, count = length(part); index < count; ++index) all.push_back(values.parts[part][index]);
    }
    all.resize(layout.rows);
    return all;
  }
};

// In the order in which each kind first comes.
inline std::vector<std::vector<Job*>> group_by_kind(std::span<Job* const> jobs) {
  std::vector<std::vector<Job*>> groups;
  std::unordered_map<const Wiring*, std::vector<std::size_t>> by_wiring;
  for (Job* job : jobs) {
    std::vector<std::size_t>& known = by_wiring[job->wiring.get()];
    const auto same = std::ranges::find_if(known, [&](std::size_t group) { return groups[group][0]->is_like(*job); });
    const std::size_t group = same != known.end() ? *same : known.emplace_back(groups.size());
    if (group == groups.size()) groups.emplace_back();
    groups[group].push_back(job);
  }
  return groups;
}

}  // namespace firmnet::kernels
