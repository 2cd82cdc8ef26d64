#include "host/results/scenario_charts.hpp"

#include "host/experiment/observed.hpp"
#include "host/results/bands.hpp"
#include "host/results/scenario_tables.hpp"
#include "host/results/tables.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

constexpr std::size_t points_a_curve = 600;
constexpr const char* ink = "#2B2B2B";

// So that step t is drawn at t.
double drawn_at(Lapse span) { return (span.from + span.to + 1) / 2; }
double in_percent(double index) { return std::abs(index - 1) < 1e-11 ? 0 : 100 * (index - 1); }

// The time after which a quantity stays near its last value.
double quiet_from(const Books& books, Quantity quantity) {
  const double last = books.path(books.fine.spans() - 1, quantity);
  const auto gap = [&](std::size_t span) { return std::abs(books.path(span, quantity) - last); };
  double widest = 1e-9;
  for (std::size_t span = 0; span < books.fine.spans(); ++span) widest = std::fmax(widest, gap(span));
  std::size_t span = books.fine.spans();
  while (span > 0 && !(gap(span - 1) > 0.01 * widest)) --span;
  return books.fine.edges[span];
}

Lapse worth_showing(const AccountPlan& plan, const Books& books) {
  const Lapse run = books.fine.whole();
  if (run.length() <= (plan.calendar ? 1500 : 250)) return run;
  double end = std::max(quiet_from(books, Quantity::Output), quiet_from(books, Quantity::OutputIfAlone));
  // Prices in money may drift for ever.
  if (const double prices = quiet_from(books, Quantity::Prices); prices - run.from < 0.7 * run.length())
    end = std::max(end, prices);
  if (const Observed* observed = plan.ensemble.experiment().observed.get();
      observed != nullptr && !observed->periods.empty())
    end = std::max(end, observed->periods.back().to);
  return {run.from, std::min(run.to, run.from + std::max(100.0, std::ceil(1.3 * (end - run.from))))};
}

// Days, months or years, so that there are a few.
std::vector<Mark> date_marks(const Calendar& calendar, Lapse shown) {
  using namespace std::chrono;
  constexpr std::array names{"Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
  const double length = shown.length() * calendar.days_a_step();
  const int months_apart = length < 220 ? 1 : length < 560 ? 3 : length < 1100 ? 6 : 12 * int(std::ceil(length / 2600));
  std::vector<Mark> marks;
  const Day last = calendar.day_at(shown.to);
  for (Day day = calendar.day_at(shown.from); day <= last && marks.size() < 40;
       day = length < 70 ? day + days(length < 10 ? 1 : 7) : month_of(day).end) {
    const year_month_day date(day);
    const int month = int(unsigned(date.month())) - 1;
    const bool begins_a_period =
        date.day() == std::chrono::day(1) && (12 * int(date.year()) + month) % months_apart == 0;
    if (length >= 70 && !begins_a_period) continue;
    marks.push_back({calendar.time_of(day) + 1, length < 70 ? fmt::format("{} {}", unsigned(date.day()), names[month])
                                                : months_apart >= 12 ? std::to_string(int(date.year()))
                                                : months_apart > 1 || marks.empty() || month == 0
                                                    ? fmt::format("{} {}", names[month], int(date.year()))
                                                    : names[month]});
  }
  return marks;
}

// Five bands on each side of no change, at round numbers below the largest.
class ChangeScale {
 public:
  explicit ChangeScale(double largest) {
    for (int power = 3; borders_.size() < 5; --power) {
      for (const double digit : {5.0, 2.0, 1.0}) {
        const double border = digit * std::pow(10, power);
        if (borders_.size() < 5 && border < 0.9 * std::max(largest, 1e-6)) borders_.insert(borders_.begin(), border);
      }
    }
  }

  [[nodiscard]] int kind_of(double change) const {
    if (std::isnan(change)) return -1;
    const auto band = int(std::ranges::lower_bound(borders_, std::abs(change)) - borders_.begin());
    return change < 0 ? 5 - band : 5 + band;
  }

  [[nodiscard]] std::vector<Swatch> legend() const {
    constexpr std::array colours{"#4A1A02", "#A03808", "#E06A14", "#F7A858", "#FDDDB0", "#F2F2F2",
                                 "#CFE6F5", "#92C5E8", "#4A9BD4", "#1868AC", "#08306B"};
    std::vector<Swatch> swatches;
    for (int band = -5; band <= 5; ++band) {
      const auto border = [&](int index) { return std::copysign(borders_[index], band); };
      const int away = std::abs(band);
      swatches.push_back({away == 0   ? fmt::format("within {:g}%", borders_[0])
                          : away == 5 ? fmt::format("beyond {:+g}%", border(4))
                                      : fmt::format("{:+g} to {:+g}%", border(away - 1), border(away)),
                          colours[band + 5]});
    }
    return swatches;
  }

 private:
  std::vector<double> borders_;
};

}  // namespace

std::string money_text(double amount) {
  const double size = std::abs(amount);
  std::string text = size < 100 ? fmt::format("{:.3g}", size < 1e-6 ? 0 : size) : fmt::format("{:.0f}", size);
  for (auto at = std::ptrdiff_t(text.size()) - 3; size >= 100 && at > 0; at -= 3) text.insert(at, ",");
  return (amount <= -1e-6 ? "-" : "") + text;
}

ScenarioCharts::ScenarioCharts(const AccountPlan& plan, const PointAccount& point)
    : plan_(plan), point_(point), shown_(worth_showing(plan, point.net)) {
  if (plan.calendar) dates_ = date_marks(*plan.calendar, shown_);
}

std::vector<Month> ScenarioCharts::months_shown() const {
  return those(plan_.months(point_.net.fine.whole()), [&](const Month& month) { return month.time.from < shown_.to; });
}

std::string ScenarioCharts::unit_of_money() const {
  const std::string unit = plan_.ensemble.experiment().text(Key::Unit);
  return unit.empty() ? "in the table's money" : unit;
}

Chart ScenarioCharts::blank(const std::string& title, const std::string& up) const {
  return {title, {dates_.empty() ? "step" : "", false, dates_}, {up}};
}

// Where spans must share a point, the farthest from no change stands for them.
Curve ScenarioCharts::curve(const Books& books, Quantity quantity, int group, Curve look) const {
  const Timeline& timeline = group < 0 ? books.fine : books.coarse;
  const auto stride =
      std::size_t(std::ranges::lower_bound(timeline.edges, shown_.to) - timeline.edges.begin()) / points_a_curve + 1;
  timeline.each_within(shown_, [&](std::size_t span, Lapse part) {
    const double value = in_percent(group < 0 ? books.path(span, quantity) : books.of_group(span, group, quantity));
    if (span % stride == 0 || look.x.empty()) {
      look.add(drawn_at(part), value);
    } else if (std::abs(value) > std::abs(look.y.back())) {
      std::tie(look.x.back(), look.y.back()) = std::pair(drawn_at(part), value);
    }
  });
  return look;
}

void ScenarioCharts::add_simpler(Chart& chart, Quantity quantity, int group) const {
  if (!point_.answers || std::size_t(quantity) >= quantities_of_a_group) return;
  chart.curves.push_back(curve(point_.answers->alone, quantity, group,
                               {"the shocks alone", {}, {}, Curve::Style::Dashed, series_colour(1)}));
  chart.curves.push_back(
      curve(point_.answers->leontief, quantity, group, {"Leontief", {}, {}, Curve::Style::Dashed, series_colour(2)}));
}

// A level over each period, with a dot at its middle.
void ScenarioCharts::add_observed(Chart& chart, std::size_t series) const {
  const Observed& observed = *plan_.ensemble.experiment().observed;
  Curve levels{"", {}, {}, Curve::Style::Faint, ink};
  Curve dots{"observed", {}, {}, Curve::Style::Points, ink};
  for (std::size_t index = 0; index < observed.periods.size(); ++index) {
    const Lapse time{observed.periods[index].from, observed.periods[index].to};
    const double value = in_percent(observed.series[series].values[index]);
    if (time.from < shown_.from - 1e-9 || time.to > shown_.to + 1e-9) continue;
    dots.add(drawn_at(time), value);
    for (const double end : {time.from + 0.5, time.to + 0.5, not_a_number}) levels.add(end, value);
  }
  chart.curves.insert(chart.curves.end(), {levels, dots});
}

Chart ScenarioCharts::path(Quantity quantity) const {
  constexpr std::array titles{"Output",      "Value added",     "Hours worked", "Consumer prices, in money",
                              "Consumption", "Prices, in wages"};
  Chart chart = blank(titles.at(std::size_t(quantity)));
  const Books& net = point_.net;
  if (point_.members.size() > 1) {
    Chart bands = empty_band_chart("", "");
    const std::size_t stride =
        std::size_t(std::ranges::lower_bound(net.fine.edges, shown_.to) - net.fine.edges.begin()) / points_a_curve + 1;
    net.fine.each_within(shown_, [&](std::size_t span, Lapse part) {
      if (span % stride != 0) return;
      std::vector<double> values =
          each(point_.members, [&](const Books& own) { return in_percent(own.path(span, quantity)); });
      std::erase_if(values, [](double value) { return !std::isfinite(value); });
      if (!values.empty()) add_to_bands(bands, drawn_at(part), std::move(values));
    });
    chart.curves = {bands.curves[0], bands.curves[1]};
  }
  add_simpler(chart, quantity, -1);
  chart.curves.push_back(curve(net, quantity, -1,
                               {chart.curves.empty()        ? ""
                                : point_.members.size() > 1 ? "mean of the run"
                                                            : "the run"}));
  const auto& counterparts = point_.breakdown->counterparts;
  const auto seen =
      std::ranges::find_if(counterparts, [&](const auto& own) { return own.quantity == quantity && !own.is_part; });
  if (seen != counterparts.end()) add_observed(chart, seen - counterparts.begin());
  return chart;
}

Chart ScenarioCharts::against_observed(std::size_t series) const {
  const auto [quantity, group, is_part] = point_.breakdown->counterparts[series];
  Chart chart = blank(
      plan_.ensemble.experiment().observed->series[series].name + (quantity == Quantity::Prices ? ", in money" : ""),
      "%");
  add_simpler(chart, quantity, group);
  chart.curves.push_back(curve(point_.net, quantity, group, {}));
  add_observed(chart, series);
  for (Curve& own : chart.curves) own.name.clear();
  std::tie(chart.width, chart.height) = std::pair(260, 130);
  return chart;
}

Chart ScenarioCharts::direct_and_indirect() const {
  using enum Curve::Style;
  Curve direct{"direct", {}, {}, Band, series_colour(1)};
  Curve indirect{"indirect", {}, {}, Band, series_colour(0)};
  Curve total = curve(point_.net, Quantity::Output, -1, {"total", {}, {}, Line, ink});
  for (std::size_t k = 0; k < total.x.size(); ++k) {
    const double alone = -in_percent(point_.net.mean(Quantity::OutputIfAlone, {total.x[k] - 0.51, total.x[k] - 0.49}));
    direct.add(total.x[k], 0, alone);
    indirect.add(total.x[k], alone, total.y[k] = 0 - total.y[k]);
  }
  Chart chart = blank("Direct and indirect loss", "% of equilibrium output");
  chart.curves = {direct, indirect, total};
  return chart;
}

Chart ScenarioCharts::output_by_point(const ScenarioAccount& account) const {
  ScenarioCharts widest = *this;
  for (const auto& [cell, point] : account.points)
    widest.shown_.to = std::max(widest.shown_.to, worth_showing(plan_, point.net).to);
  if (plan_.calendar) widest.dates_ = date_marks(*plan_.calendar, widest.shown_);
  Chart chart = widest.blank("Output at each point");
  for (const auto& [cell, point] : account.points) {
    const Curve look{describe_point(plan_.ensemble.experiment(), cell),
                     {},
                     {},
                     Curve::Style::Line,
                     series_colour(chart.curves.size())};
    chart.curves.push_back(widest.curve(point.net, Quantity::Output, -1, look));
  }
  return chart;
}

Map ScenarioCharts::map(Quantity quantity, bool of_regions, std::size_t most_rows) const {
  constexpr std::array titles{"Output", "Value added", "Hours", "Prices in money"};
  const Books& net = point_.net;
  std::vector<std::pair<double, int>> rows;
  for (const int group : point_.breakdown->groups(of_regions)) {
    const double moved =
        net.coarse.mean(shown_, [&](std::size_t span) { return std::abs(net.of_group(span, group, quantity) - 1); });
    rows.emplace_back(std::isnan(moved) ? 0 : moved, group);
  }
  std::ranges::sort(rows);
  Map map{fmt::format("{} by {}", titles.at(std::size_t(quantity)), of_regions ? "region" : "sector"),
          {dates_.empty() ? "step" : "", "linear"}};
  if (rows.size() > most_rows) {
    map.title += fmt::format(": the {} of {} that move most", most_rows, rows.size());
    rows.erase(rows.begin(), rows.end() - std::ptrdiff_t(most_rows));
  }
  const double width = std::ceil(shown_.length() / 250);
  const auto columns = each(range_of(0, int(std::ceil(shown_.length() / width))), [&](int column) {
    return Lapse{shown_.from + column * width, std::min(shown_.to, shown_.from + (column + 1) * width)};
  });
  for (const Lapse column : columns) {
    map.x.values.push_back(column.from + 1);
    map.x.texts.push_back(plan_.calendar ? iso_date(plan_.calendar->day_at(column.from))
                                         : format_number(column.from + 1));
  }
  map.x.marks = dates_;
  std::vector<double> changes;
  double largest = 0;
  for (const auto& [moved, group] : rows) {
    map.y.texts.push_back(point_.breakdown->names[group]);
    for (const Lapse column : columns)
      largest = std::fmax(largest, std::abs(changes.emplace_back(in_percent(net.mean(quantity, column, group)))));
  }
  const ChangeScale scale(largest);
  map.legend = scale.legend();
  for (const double change : changes) map.cells.push_back({scale.kind_of(change), -1, fmt::format("{:+.3g}%", change)});
  map.y.longest_text = 44;
  map.height = std::max(100.0, 16.0 * double(rows.size()));
  return map;
}

BarChart ScenarioCharts::value_added_by_month() const {
  BarChart chart{"Value added lost, by month", unit_of_money()};
  for (const auto& [label, time] : months_shown()) {
    const double lost = -point_.value_added_change(time);
    chart.bars.push_back({label, lost, money_text(lost)});
  }
  return chart;
}

BarChart ScenarioCharts::value_added_by_group(bool of_regions) const {
  constexpr std::size_t most_bars = 15;
  const bool in_money = !std::isnan(point_.money);
  BarChart chart{fmt::format("Value added lost, by {}", of_regions ? "region" : "sector"),
                 in_money ? unit_of_money() : "steps of the economy's value added"};
  const Books& net = point_.net;
  const Lapse run = net.fine.whole();
  const auto size_of = [&](int group) { return net.size(group, Quantity::ValueAdded); };
  const double unit = in_money ? point_.money : 1 / sum(each(point_.breakdown->groups(false), size_of));
  for (const int group : point_.breakdown->groups(of_regions)) {
    const double lost = (1 - net.mean(Quantity::ValueAdded, run, group)) * run.length() * size_of(group) * unit;
    if (!std::isnan(lost)) chart.bars.push_back({point_.breakdown->names[group], lost, money_text(lost)});
  }
  std::ranges::stable_sort(chart.bars, std::greater(), [](const Bar& bar) { return std::abs(bar.value); });
  if (chart.bars.size() <= most_bars + 1) return chart;
  const std::span others = std::span(chart.bars).subspan(most_bars);
  const double rest = sum(each(others, &Bar::value));
  chart.bars[most_bars] = {fmt::format("the other {}", others.size()), rest, money_text(rest), "#888888"};
  chart.bars.resize(most_bars + 1);
  return chart;
}

BarChart ScenarioCharts::causes() const {
  BarChart chart{"What cost the output", "steps of equilibrium output"};
  const auto sorted = by_loss(point_.causes);
  const double largest = sorted.empty() ? 0 : std::max(sorted.front().second, -sorted.back().second);
  for (const auto& [cause, loss] : sorted) {
    if (std::abs(loss) < 1e-3 * largest || (chart.bars.size() >= 20 && cause.first == "input")) continue;
    chart.bars.push_back(
        {describe_cause(cause), loss, fmt::format("{:.3g}", loss), series_colour(cause.first == "shock" ? 1 : 0)});
  }
  return chart;
}

}  // namespace firmnet
