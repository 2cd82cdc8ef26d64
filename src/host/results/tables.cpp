#include "host/results/tables.hpp"

#include <algorithm>
#include <ranges>
#include <utility>

#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

std::string last_cell(std::string_view row) {
  std::size_t begin = row.size();
  for (bool quoted = false; begin > 0 && (quoted || row[begin - 1] != ','); --begin)
    quoted = quoted != (row[begin - 1] == '"');
  row.remove_prefix(begin);
  if (row.size() < 2 || !row.starts_with('"')) return std::string(row);
  std::string text;
  for (std::size_t at = 1; at + 1 < row.size(); at += row[at] == '"' ? 2 : 1) text += row[at];
  return text;
}

std::string cells_at(const Axis& axis, std::size_t index) {
  std::string text;
  for (const Column& column : axis.columns)
    text += ',' + (column.is_numeric() ? column.text(index) : csv_text(column.labels[index]));
  return text;
}

// A point file may carry a column of that name, since the first release had no such regime.
std::string name_of_invalid_share(const Experiment& experiment) {
  const bool taken = std::ranges::any_of(
      experiment.axes, [](const Axis& axis) { return std::ranges::count(axis.columns, "invalid", &Column::name) > 0; });
  return taken ? "invalid_share" : "invalid";
}

}  // namespace

std::string sweep_header(const Experiment& experiment) {
  std::string text;
  for (const Axis& axis : experiment.axes) {
    for (const Column& column : axis.columns) text += ',' + csv_text(column.name);
  }
  return text;
}

SweepCells::SweepCells(const Experiment& experiment) : experiment_(experiment), by_axis_(experiment.axes.size()) {
  for (std::size_t axis = 0; axis < by_axis_.size(); ++axis) {
    const Axis& own = experiment.axes[axis];
    for (std::size_t index = 0; own.size() <= 10'000 && index < own.size(); ++index)
      by_axis_[axis].push_back(cells_at(own, index));
  }
}

void SweepCells::append(std::string& text, std::uint64_t member) const {
  std::uint64_t stride = experiment_.points();
  for (std::size_t axis = 0; axis < by_axis_.size(); ++axis) {
    const Axis& own = experiment_.axes[axis];
    const std::size_t index = member / (stride /= own.size()) % own.size();
    by_axis_[axis].empty() ? text += cells_at(own, index) : text += by_axis_[axis][index];
  }
}

std::string describe_point(const Experiment& experiment, std::uint64_t member) {
  const std::vector<std::size_t> indices = experiment.coordinates(member);
  std::vector<std::string> parts;
  for (std::size_t axis = 0; axis < indices.size(); ++axis) {
    for (const Column& column : experiment.axes[axis].columns) {
      if (column.role != Column::Role::Carried)
        parts.push_back(column.name + " = " +
                        (column.is_numeric() ? fmt::format("{:.4g}", column.numbers[indices[axis]])
                                             : column.labels[indices[axis]]));
    }
  }
  return list_of(parts, 4);
}

void check_carried_names(const Experiment& experiment) {
  std::vector<std::string> taken{"member", "cell", "replica", "replicas", "regime", "pattern", "inferred"};
  for (const Feature feature : feature_columns(experiment)) taken.emplace_back(name_of(feature));
  for (const std::string& column : measure_columns(experiment)) taken.push_back(column);
  for (int regime = 0; regime < int(Regime::Invalid); ++regime) taken.emplace_back(name_of(Regime(regime)));
  for (const Axis& axis : experiment.axes) {
    for (const Column& column : axis.columns) {
      if (std::ranges::count(taken, column.name) > 0)
        refuse("{}: the results have a column \"{}\" of their own. Rename this one", axis.file.string(), column.name);
    }
  }
}

std::string members_header(const Experiment& experiment) {
  std::string header = "member,replica" + sweep_header(experiment) + ",regime,pattern";
  for (const Feature feature : feature_columns(experiment)) (header += ',') += name_of(feature);
  for (const std::string& column : measure_columns(experiment)) (header += ',') += column;
  return header + '\n';
}

void VerdictCells::append(std::string& row, const Outcome& outcome, Regime regime, const Settings& thresholds) const {
  ((row += ',') += name_of(regime)) += ',';
  row += csv_text(pattern_or_reason(regime, outcome, thresholds));
  for (const Feature feature : features_) append_feature(row += ',', feature, outcome.features[feature]);
  for (std::size_t k = 0; k < measures_; ++k)
    append_number(row += ',', k < outcome.measures.size() ? outcome.measures[k] : not_a_number);
  row += '\n';
}

MembersCsv::MembersCsv(const Path& file, const Experiment& experiment)
    : file_(file), experiment_(experiment), cells_(experiment), verdicts_(experiment) {
  file_.write(members_header(experiment));
}

void MembersCsv::append_row(std::string& rows, const Outcome& outcome, Regime regime) const {
  append_number(rows, double(outcome.member));
  append_number(rows += ',', double(experiment_.replica_of(outcome.member)));
  cells_.append(rows, outcome.member);
  verdicts_.append(rows, outcome, regime, experiment_.settings);
}

// Streams the file, which may be far larger than a user's. The features end each row and are never quoted.
void MembersCsv::read(const Path& file, const Experiment& experiment,
                      const std::function<void(const Outcome&)>& visit) {
  require_file(file, std::numeric_limits<std::int64_t>::max());
  std::ifstream stream(file);
  std::vector<Feature> columns;
  const std::size_t measures = measure_columns(experiment).size();
  std::string row;
  for (std::size_t line = 1; std::getline(stream, row); ++line) {
    for (std::string more; std::ranges::count(row, '"') % 2 == 1 && std::getline(stream, more); ++line) row += more;
    std::string_view rest = trimmed(row);
    const auto take_last = [&] {
      const std::size_t comma = rest.rfind(',');
      if (comma == std::string_view::npos)
        refuse("{}, line {}: is not as firmnet wrote it. Restore the file", file.string(), line);
      return std::exchange(rest, rest.substr(0, comma)).substr(comma + 1);
    };
    if (line == 1) {
      for (std::size_t k = 0; k < measures; ++k) take_last();
      for (std::string_view name = take_last(); name != "pattern"; name = take_last()) {
        if (columns.emplace_back(feature_named(name)) == Feature::Count)
          refuse("{}, line 1: the column \"{}\" is not firmnet's. Restore the file", file.string(), name);
      }
      continue;
    }
    Outcome outcome;
    outcome.member = std::strtoull(row.c_str(), nullptr, 10);
    outcome.measures.resize(measures);
    for (double& measure : std::views::reverse(outcome.measures))
      measure = parse_number(take_last()).value_or(not_a_number);
    for (const Feature feature : columns) outcome.features[feature] = parse_feature(feature, take_last());
    if (outcome.member >= experiment.members() || !(outcome.features[Feature::Stop] > 0))
      refuse("{}, line {}: is not as firmnet wrote it. Restore the file", file.string(), line);
    outcome.features[Feature::Work] = 0;
    if (std::string pattern = last_cell(rest); outcome.features.never_ran() || blames_a_rule(pattern))
      outcome.reason = std::move(pattern);
    visit(outcome);
  }
}

CellsCsv::CellsCsv(const Path& file, const Experiment& experiment)
    : file_(file),
      experiment_(experiment),
      cells_(experiment),
      counts_(experiment.settings[Key::Replicas] > 1 ? experiment.points() : 0) {
  std::string header = "cell" + sweep_header(experiment) + ",replicas";
  for (int regime = 0; regime < int(Regime::Invalid); ++regime)
    header += fmt::format(",{0},{0}_low,{0}_high", name_of(Regime(regime)));
  if (experiment.settings.on(Key::Refine)) header += ",inferred";
  file_.write(header + fmt::format(",{0},{0}_low,{0}_high\n", name_of_invalid_share(experiment)));
}

void CellsCsv::add(std::uint64_t member, Regime regime, bool inferred) {
  if (!counts_.empty()) {
    ++counts_[member % counts_.size()][std::size_t(regime)];
    return;
  }
  std::string& shares = alone_[std::size_t(regime)][inferred ? 1 : 0];
  if (shares.empty()) {
    RegimeCounts counts{};
    ++counts[std::size_t(regime)];
    shares = shares_of(counts, inferred);
  }
  write_row(member, shares);
}

void CellsCsv::commit() {
  for (std::size_t point = 0; point < counts_.size(); ++point) {
    if (std::ranges::max(counts_[point]) > 0) write_row(point, shares_of(counts_[point], false));
  }
  file_.commit();
}

std::string CellsCsv::shares_of(const RegimeCounts& counts, bool inferred) const {
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
  std::string text = fmt::format(",{}", inferred ? 0 : std::uint64_t(total));
  for (int regime = 0; regime < regime_count; ++regime) {
    if (Regime(regime) == Regime::Invalid && experiment_.settings.on(Key::Refine)) text += inferred ? ",1" : ",0";
    const double count = counts[regime];
    const Interval interval = inferred ? Interval{not_a_number, not_a_number} : share_interval(count, total);
    for (const double value : {count / total, interval.low, interval.high}) append_number(text += ',', value);
  }
  return text + '\n';
}

void CellsCsv::write_row(std::uint64_t point, const std::string& shares) {
  row_.clear();
  append_number(row_, double(point));
  cells_.append(row_, point);
  file_.write(row_ += shares);
}

}  // namespace firmnet
