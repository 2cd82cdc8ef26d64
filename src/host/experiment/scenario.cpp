#include "host/experiment/scenario.hpp"

#include <algorithm>

#include "host/experiment/calendar.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {
namespace {

ColumnNames scenario_columns(const Experiment& experiment) {
  return {experiment.place(Key::ScenarioColumns), experiment.list(Key::ScenarioColumns)};
}

// A size is offset + sign x what the file has.
struct SizeForm {
  std::string name;
  double offset, sign;
  bool in_percent = false;
};

SizeForm size_form(const Experiment& experiment) {
  const std::vector<SizeForm> forms{{"change", 0, 1},
                                    {"loss", 0, -1},
                                    {"factor", -1, 1},
                                    {"percent_change", 0, 1, true},
                                    {"percent_loss", 0, -1, true}};
  const std::string given = canonical_name(experiment.text(Key::ScenarioSizes));
  const auto found = given.empty() ? forms.begin() : std::ranges::find(forms, given, &SizeForm::name);
  if (found == forms.end()) {
    refuse("{}: \"{}\" is not a choice for scenario.sizes. The choices are {}", experiment.place(Key::ScenarioSizes),
           given, list_of(each(forms, &SizeForm::name)));
  }
  return *found;
}

class ScenarioReader {
 public:
  ScenarioReader(const Records& records, const Experiment& experiment)
      : records_(records),
        grid_(records.grid),
        experiment_(experiment),
        form_(size_form(experiment)),
        calendar_(Calendar::of(experiment)),
        dates_(records, {records.column("start"), records.column("end")},
               calendar_ ? experiment.settings[Key::Steps] : infinity) {}

  [[nodiscard]] Shock shock_in(int row, const std::string& place) const {
    Shock shock;
    if (const std::string key(grid_.cell(row, records_.column("key"))); !key.empty()) {
      shock.target = experiment_.shock_target(place, key);
    } else if (const std::string usual = experiment_.text(Key::ScenarioKey); !usual.empty()) {
      shock.target = experiment_.shock_target(experiment_.place(Key::ScenarioKey), usual);
    }
    for (const auto& [column, names] :
         {std::pair("firm", &shock.firms), {"sector", &shock.sectors}, {"region", &shock.regions}}) {
      const std::string_view name = grid_.cell(row, records_.column(column));
      if (name.empty()) continue;
      if (!hits_firms(shock.target))
        refuse("{}: {} is the household's, not a firm's. Leave the {} empty", place, experiment_.name_of(shock.target),
               column);
      names->emplace_back(name);
    }
    for (const ShockNumber& number : shock_numbers()) {
      const int column = records_.column(number.name);
      const double value = number.member == &Shock::size    ? size_in(row, column)
                           : number.member == &Shock::start ? step_in(row, column, Calendar::Side::First)
                                                            : records_.number(row, column);
      if (!std::isnan(value))
        check_value(grid_.place(row, column), number.name, number.range, number.whole, shock.*(number.member) = value);
    }
    if (const double last = step_in(row, records_.column("end"), Calendar::Side::Last); !std::isnan(last))
      end_shock(shock, last, place);
    return shock;
  }

 private:
  [[nodiscard]] double size_in(int row, int column) const {
    const std::string_view cell = grid_.cell(row, column);
    const std::optional<double> percent =
        cell.ends_with('%') ? parse_number(trimmed(cell.substr(0, cell.size() - 1)), grid_.decimal) : std::nullopt;
    const double written = percent ? *percent : records_.number(row, column);
    if (std::isnan(written))
      refuse("{}: the shock has no size. Fill it in, such as -0.2 for a fall of 20%", grid_.place(row));
    const double size = form_.offset + form_.sign * (percent || form_.in_percent ? written / 100 : written);
    if (size < -1) {
      refuse(
          "{}: a size of {} would take away more than all. Give a fraction, such as -0.2 for a fall of 20%, or set "
          "scenario.sizes",
          grid_.place(row, column), written);
    }
    return size;
  }

  [[nodiscard]] double step_in(int row, int column, Calendar::Side side) const {
    const std::optional<Dates> dates = dates_.at(row, column);
    if (!dates) return records_.number(row, column);
    const std::string place = grid_.place(row, column);
    return (calendar_ ? *calendar_ : Calendar::needed_by(place, experiment_)).step_at(place, *dates, side);
  }

  const Records& records_;
  const Grid& grid_;
  const Experiment& experiment_;
  SizeForm form_;
  std::optional<Calendar> calendar_;
  DateColumns dates_;
};

}  // namespace

TextOptions scenario_text_options(const Experiment& experiment) {
  const std::string decimal = experiment.text(Key::ScenarioDecimal);
  return {"", "", decimal == "auto" ? "" : decimal};
}

Grid scenario_sheet(const Experiment& experiment) {
  const auto fits = [columns = scenario_columns(experiment)](const Grid& grid) {
    return columns.find_header(grid, {"size"}) >= 0;
  };
  return read_sheet(experiment.text(Key::ScenarioFile), scenario_text_options(experiment),
                    {experiment.text(Key::ScenarioSheet), info(Key::ScenarioSheet).name, fits});
}

void end_shock(Shock& shock, double last_step, const std::string& place) {
  const double duration = last_step - shock.start + 1;
  if (duration < 0) refuse("{}: the shock ends before it starts. Correct its start or its end", place);
  check_value(place, "end", {0, infinity}, true, last_step);
  if (duration == 0) warn("some shocks end before a step has passed, and do nothing but fade");
  if (std::isinf(shock.duration)) shock.duration = duration;
  if (shock.duration != duration)
    warn("some shocks have both a duration and an end, which disagree. The duration is used");
}

Scenario read_scenario(const Grid& grid, const Experiment& experiment) {
  const std::vector<std::string> known{"firm",  "sector", "region",   "key",     "size",
                                       "start", "end",    "duration", "recovery"};
  const ColumnNames columns = scenario_columns(experiment);
  const int header = columns.find_header(grid, {"size"});
  const auto refuse_sizeless = [&] {
    refuse(
        "{}: has no column \"size\". Add a header with firm, size, and any of key, start, end, duration and recovery, "
        "or say "
        "which is which, as in scenario.columns = [\"size=shock\"]",
        grid.place(std::max(header, 0)));
  };
  if (header < 0) refuse_sizeless();
  Records records(grid, header);
  columns.apply(records.names, known, grid.place());
  if (records.column("size") < 0) refuse_sizeless();
  // The names that came later are no reason to refuse a column that is like them.
  records.check_unused({"firm", "key", "size", "start", "duration", "recovery"},
                       {records.column("sector"), records.column("region"), records.column("end")});
  const bool names_firms =
      records.column("firm") >= 0 || records.column("sector") >= 0 || records.column("region") >= 0;
  // Any other column may be the one that says whom a shock hits.
  if (!names_firms && std::ranges::any_of(records.names, [&](const std::string& name) { return !has(known, name); })) {
    refuse(
        "{}: has no column \"firm\", \"sector\" or \"region\". Add one, and leave it empty where a shock hits all, or "
        "say which it is, as in scenario.columns = [\"sector=industry\"]",
        grid.place(header));
  }

  const ScenarioReader reader(records, experiment);
  Scenario scenario;
  for (const int row : records.rows)
    scenario.shocks.push_back(reader.shock_in(row, scenario.places.emplace_back(grid.place(row))));
  const auto hits_all = [](const Shock& shock) {
    return shock.is_everyone() && hits_firms(shock.target) && parameter_of(shock.target) < 0;
  };
  if (const auto first = std::ranges::find_if(scenario.shocks, hits_all); first != scenario.shocks.end()) {
    warn("{}: this row names no firm, and hits them all. {} rows do", scenario.places[first - scenario.shocks.begin()],
         std::ranges::count_if(scenario.shocks, hits_all));
  }
  return scenario;
}

}  // namespace firmnet
