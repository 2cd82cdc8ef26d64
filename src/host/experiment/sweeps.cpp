// Reads [[sweep]] and [[shock]] sections.
#include "host/experiment/sweeps.hpp"

#include <algorithm>

#include "host/experiment/calendar.hpp"
#include "host/experiment/scenario.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/records.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {
namespace {

double inverse_sinh(double x) { return std::copysign(portable_log(std::abs(x) + std::sqrt(x * x + 1)), x); }

// Rounds off the last digits, so that a grid from 0 to 1 holds 0.3 and not 0.30000000000000004.
double tidy(double value, double spacing) {
  if (std::abs(value) < 1e-9 * spacing) return 0;
  const double rounded = std::strtod(fmt::format("{:.14g}", value).c_str(), nullptr);
  return std::abs(rounded - value) < 1e-6 * spacing ? rounded : value;
}

std::vector<double> spaced_values(const Axis& axis, std::size_t count) {
  const auto forward = [&](double x) {
    return axis.scale == "log" ? portable_log(x) : axis.scale == "symlog" ? inverse_sinh(x / axis.linear_width) : x;
  };
  const auto backward = [&](double y) {
    return axis.scale == "log"      ? portable_exp(y)
           : axis.scale == "symlog" ? axis.linear_width * (portable_exp(y) - portable_exp(-y)) / 2
                                    : y;
  };
  const double first = forward(axis.from);
  const double last = forward(axis.to);
  std::vector<double> values{axis.from};
  for (std::size_t k = 1; k + 1 < count; ++k) {
    const double value = backward(first + (last - first) * double(k) / double(count - 1));
    values.push_back(tidy(value, std::abs(value - values.back())));
  }
  if (count > 1) values.push_back(axis.to);
  return values;
}

void read_range(const Section& section, Axis& axis) {
  Column& column = axis.columns[0];
  for (const char* needed : {"from", "to", "count"}) {
    if (section.find(needed) == nullptr) {
      refuse("{}: the sweep of {} lacks `{}`. Give from, to and count, or values = [...]", section.place, column.name,
             needed);
    }
  }
  const auto number = [&](const char* leaf, const Range& range, bool whole = false) {
    const Entry& entry = section.entries.at(leaf);
    check_value(entry.place, entry.name, range, whole, entry.number());
    return entry.number();
  };
  axis.scale = section.find("scale") != nullptr ? section.find("scale")->choice({"linear", "log", "symlog"}) : "linear";
  const Range ends{axis.scale == "log" ? 0 : -infinity, infinity, false, false};
  axis.from = number("from", ends);
  axis.to = number("to", ends);
  axis.linear_width =
      section.find("linear_width") != nullptr ? number("linear_width", {0, infinity, false, false}) : 1e-3;
  if (section.find("linear_width") != nullptr && axis.scale != "symlog")
    warn("{}: linear_width has no effect unless scale = \"symlog\"", section.find("linear_width")->place);
  column.check(section.find("from")->place, axis.from);
  column.check(section.find("to")->place, axis.to);
  column.numbers = spaced_values(axis, std::size_t(number("count", {1, limits::axis_points}, true)));
  for (double& value : column.numbers) {
    if (column.is_whole()) value = std::round(value);
    column.check(section.place, value);
  }
}

bool names_a_key(const std::string& name) {
  const std::string section = name.substr(0, name.find_first_of(".["));
  if (section == name) return name == "seed";
  return std::ranges::any_of(std::initializer_list<const char*>{"network", "model", "start", "noise", "scenario", "run",
                                                                "shock", "record", "thresholds", "parameters"},
                             [&](const char* known) { return edit_distance(section, known) <= 1; });
}

void read_points(const Section& section, const ColumnFinder& column_for, Axis& axis) {
  section.allow_only("sweep", {"file", "decimal"});
  axis.file = section.find("file")->path();
  if (const Entry* decimal = section.find("decimal")) axis.decimal = decimal->choice({".", ","});
  const auto header_in = [](const Grid& sheet) {
    return find_header(sheet, [](const auto& names) { return std::ranges::any_of(names, names_a_key); });
  };
  const Grid grid =
      read_sheet(axis.file, {"", "", axis.decimal}, {"", "", [&](const Grid& sheet) { return header_in(sheet) >= 0; }});
  const int header = header_in(grid);
  if (header < 0) refuse("{}: no column is named like a key. Use full names, such as model.speed", grid.place(0));
  const Records records(grid, header);
  for (int index = 0; index < int(records.names.size()); ++index) {
    const std::string& name = records.names[index];
    if (name.empty() && records.has_values(index))
      warn("{}: this column has no name, and is not used", grid.place(header, index));
    if (name.empty()) continue;
    Column column;
    column.name = grid.cell(header, index);
    if (names_a_key(name)) {
      column = column_for(grid.place(header, index), name);
    } else if (find_key("model." + name) != nullptr) {
      warn("{}: the column \"{}\" is only carried to the results. Name it model.{} to set that key", grid.place(header),
           name, name);
    }
    for (const int row : records.rows) {
      if (!column.is_numeric()) {
        column.labels.emplace_back(grid.cell(row, index));
        continue;
      }
      const double value = column.numbers.emplace_back(records.number(row, index));
      if (std::isnan(value)) refuse("{}: {} has no value. Fill it in", grid.place(row, index), name);
      column.check(grid.place(row), value);
    }
    axis.columns.push_back(std::move(column));
  }
}

}  // namespace

void Section::allow_only(const std::string& prefix, const std::vector<std::string>& leaves) const {
  for (const auto& [leaf, entry] : entries) {
    if (std::ranges::count(leaves, leaf) == 0) {
      refuse("{}: the key \"{}\" does not belong in this [[{}]]. Did you mean \"{}\"? It takes {}", entry.place, leaf,
             prefix, nearest(leaf, leaves), list_of(leaves));
    }
  }
}

Axis read_axis(const Section& section, const ColumnFinder& column_for) {
  Axis axis;
  axis.place = section.place;
  if (section.find("file") != nullptr) {
    read_points(section, column_for, axis);
    return axis;
  }
  section.allow_only("sweep", {"key", "from", "to", "count", "scale", "linear_width", "values", "file"});
  const Entry* key = section.find("key");
  if (key == nullptr) refuse("{}: this [[sweep]] names nothing to vary. Give it a key or a file", section.place);
  Column& column = axis.columns.emplace_back(column_for(key->place, canonical_name(key->text())));
  const Entry* values = section.find("values");
  if (values == nullptr) {
    if (column.is_numeric()) read_range(section, axis);
    axis.every_firm = !column.is_numeric();
    if (axis.every_firm && section.entries.size() > 1)
      warn("{}: a sweep of firms with no values takes them all, so its {} other keys have no effect", section.place,
           section.entries.size() - 1);
    return axis;
  }
  section.allow_only("sweep", {"key", "values"});
  axis.every_firm = !column.is_numeric() && values->node->is_string() && values->text() == "all";
  if (axis.every_firm) return axis;
  for (const Entry& item : values->items()) {
    if (column.is_numeric()) {
      column.check(item.place, column.numbers.emplace_back(item.number()));
    } else {
      column.labels.push_back(item.text());
    }
  }
  if (column.size() == 0) refuse("{}: the sweep of {} has no values. List at least one", values->place, column.name);
  return axis;
}

Shock read_shock(const Section& section, const Experiment& experiment) {
  section.allow_only("shock", {"key", "firms", "sectors", "regions", "size", "start", "end", "duration", "recovery"});
  Shock shock;
  if (const Entry* key = section.find("key")) shock.target = experiment.shock_target(key->place, key->text());
  for (const auto& [leaf, names] :
       {std::pair("firms", &shock.firms), {"sectors", &shock.sectors}, {"regions", &shock.regions}}) {
    const Entry* list = section.find(leaf);
    if (list == nullptr) continue;
    for (const Entry& name : list->items()) names->push_back(name.text());
    if (names->empty()) refuse("{}: the list of {} is empty. Leave it out to hit them all", list->place, leaf);
    if (!hits_firms(shock.target))
      refuse("{}: {} is the household's, not a firm's. Leave `{}` out", list->place, experiment.name_of(shock.target),
             leaf);
  }
  const auto step_of = [&](const Entry& entry, Calendar::Side side) {
    const std::optional<Dates> dates = entry.node->is_number() ? std::nullopt : read_dates(entry.place, entry.text());
    return dates ? Calendar::needed_by(entry.place, experiment).step_at(entry.place, *dates, side) : entry.number();
  };
  const auto places = std::make_shared<std::map<std::string, std::string>>();
  for (const ShockNumber& number : shock_numbers()) {
    if (const Entry* entry = section.find(number.name)) {
      shock.*(number.member) =
          number.member == &Shock::start ? step_of(*entry, Calendar::Side::First) : entry->number();
      check_value(entry->place, entry->name, number.range, number.whole, shock.*(number.member));
      (*places)[number.name] = entry->place;
    }
  }
  if (const Entry* end = section.find("end")) {
    end_shock(shock, step_of(*end, Calendar::Side::Last), end->place);
    (*places)["duration"] = end->place;
  }
  shock.places = places;
  return shock;
}

}  // namespace firmnet
