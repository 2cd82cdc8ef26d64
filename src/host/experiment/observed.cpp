#include "host/experiment/observed.hpp"

#include "host/experiment/calendar.hpp"
#include "host/experiment/scenario.hpp"
#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {
namespace {

// A sheet with one of these columns, which is given second.
struct HeadedSheet {
  Grid grid;
  int header, column;

  HeadedSheet(const Experiment& experiment, Key key, const std::vector<std::string>& names) {
    const auto is_wanted = [&](const std::string& name) { return has(names, name); };
    const auto header_in = [&](const Grid& sheet) {
      return find_header(sheet, [&](const auto& found) { return std::ranges::any_of(found, is_wanted); });
    };
    grid = read_sheet(experiment.text(key), scenario_text_options(experiment),
                      {"", "", [&](const Grid& sheet) { return header_in(sheet) >= 0; }});
    if ((header = header_in(grid)) < 0)
      refuse("{}: has no column \"{}\". Add a header with it", grid.place(0), fmt::join(names, "\" or \""));
    const std::vector<std::string> found = names_in(grid, header);
    column = int(std::ranges::find_if(found, is_wanted) - found.begin());
  }
};

Observed::Period period_in(const Records& records, int row, int column, const DateColumns& dates,
                           const Experiment& experiment) {
  const std::string place = records.grid.place(row, column);
  const std::string cell(records.grid.cell(row, column));
  if (records.names[column] == "step") {
    const double step = records.number(row, column);
    check_value(place, "step", {0, limits::steps}, true, step);
    return {cell, step - 1, step};
  }
  std::optional<Dates> days = dates.at(row, column);
  if (!days) refuse("{}: \"{}\" is no date. Write one such as 2020-04, 2020-Q2 or 2020-04-15", place, cell);
  const bool is_day = days->end - days->first == std::chrono::days(1);
  // A spreadsheet turns a month into its first day.
  if (is_day && records.names[column] == "month") days = month_of(days->first);
  const Calendar calendar = Calendar::needed_by(place, experiment);
  return {is_day ? iso_date(days->first).substr(0, records.names[column] == "month" ? 7 : 10) : cell,
          calendar.time_of(days->first), calendar.time_of(days->end)};
}

// Publishers set an index to 1 or to 100.
void scale_to_one(Observed::Series& series) {
  std::vector<double> known = those(series.values, [](double value) { return !std::isnan(value); });
  const double largest = known.empty() ? 1 : std::ranges::max(known);
  const bool is_percent = largest > 10;
  if (largest > 1000 || largest < 0.05 || (!known.empty() && std::ranges::min(known) < 0))
    refuse("{}: \"{}\" is no index. Give each value over what it would have been with no shock, as 1 or as 100",
           series.place, series.name);
  for (double& value : series.values) value /= is_percent ? 100 : 1;
}

std::vector<Observed::Membership> read_groups(const Experiment& experiment) {
  const HeadedSheet sheet(experiment, Key::GroupsFile, {"firm"});
  const Grid& grid = sheet.grid;
  const Records records(grid, sheet.header);
  const int weight = std::max(records.column("weight"), records.column("value_added"));
  const auto others = those(range_of(0, int(records.names.size())), [&](int own) {
    return own != sheet.column && own != weight && !records.names[own].empty();
  });
  const int group = others.size() == 1 ? others[0] : records.column("group");
  if (group < 0)
    refuse("{}: has no column \"group\". Add one with the observed series that covers each firm",
           grid.place(sheet.header));
  records.check_unused({"firm", "weight"}, {group, weight});
  std::vector<Observed::Membership> groups;
  for (const int row : records.rows) {
    const double value = records.number(row, weight);
    if (weight >= 0 && std::isnan(value))
      refuse("{}: the firm has no weight. Fill it in, or remove the column", grid.place(row));
    if (!std::isnan(value))
      check_value(grid.place(row, weight), records.names[weight], {0, infinity, true, false}, false, value);
    groups.push_back(
        {std::string(grid.cell(row, sheet.column)), std::string(grid.cell(row, group)), grid.place(row), value});
  }
  return groups;
}

}  // namespace

Observed read_observed(const Experiment& experiment) {
  const HeadedSheet sheet(experiment, Key::ObservedFile, {"month", "quarter", "date", "period", "step"});
  const Grid& grid = sheet.grid;
  const Records records(grid, sheet.header);
  const DateColumns dates(records, {sheet.column}, 0);
  auto rows = each(records.rows,
                   [&](int row) { return std::pair(period_in(records, row, sheet.column, dates, experiment), row); });
  std::ranges::stable_sort(rows, {}, [](const auto& own) { return own.first.from; });
  Observed observed;
  for (const auto& [period, row] : rows) {
    if (!observed.periods.empty() && period.from < observed.periods.back().to)
      refuse("{}: {} overlaps {}. Keep one", grid.place(row), period.label, observed.periods.back().label);
    observed.periods.push_back(period);
  }
  for (int column = 0; column < int(records.names.size()); ++column) {
    if (column == sheet.column || records.names[column].empty()) continue;
    const auto is_number = [&](int row) { return grid.number(row, column).has_value(); };
    if (std::ranges::none_of(records.rows, is_number)) {
      warn("{}: \"{}\" has no numbers, and is not used", grid.place(sheet.header, column),
           grid.cell(sheet.header, column));
      continue;
    }
    const auto value = [&](const auto& own) {
      return means_missing(grid.cell(own.second, column)) ? not_a_number : records.number(own.second, column);
    };
    scale_to_one(observed.series.emplace_back(Observed::Series{std::string(grid.cell(sheet.header, column)),
                                                               grid.place(sheet.header, column), each(rows, value)}));
  }
  if (observed.series.empty()) refuse("{}: has no series. Add a column such as \"total\"", grid.place(sheet.header));
  if (!experiment.text(Key::GroupsFile).empty()) observed.groups = read_groups(experiment);
  return observed;
}

}  // namespace firmnet
