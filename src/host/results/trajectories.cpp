#include "host/results/trajectories.hpp"

#include <algorithm>

#include "host/results/tables.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

constexpr int most_members = 4;
constexpr int most_firms = 16;

// Keeps each bucket's lowest and highest point: every nth point alone would invent slow cycles.
Curve thinned(const RecordView& records, std::size_t first_row, const std::function<double(std::size_t)>& value) {
  const std::size_t bucket = (records.rows() - first_row) / 400 + 1;
  Curve curve;
  for (std::size_t first = first_row; first < records.rows(); first += bucket) {
    std::size_t low = first;
    std::size_t high = first;
    for (std::size_t row = first; row < std::min(first + bucket, records.rows()); ++row) {
      if (!(value(row) >= value(low))) low = row;
      if (!(value(row) <= value(high))) high = row;
    }
    for (const std::size_t row : {std::min(low, high), std::max(low, high)}) {
      if (!curve.x.empty() && curve.x.back() == double(records.step(row))) continue;
      curve.x.push_back(double(records.step(row)));
      curve.y.push_back(value(row));
    }
  }
  return curve;
}

bool spans_decades(const Chart& chart) {
  double low = infinity;
  double high = 0;
  for (const Curve& curve : chart.curves) {
    for (const double y : curve.y) {
      low = std::min(low, y);
      high = std::max(high, y);
    }
  }
  return low > 0 && high > 30 * low;
}

// The first firm that a shock hits, or else the first.
int firm_to_pick_out(const Member& member) { return member.shocks.empty() ? 0 : std::max(member.shocks[0].firm, 0); }

Chart firms_chart(const Member& member, const RecordView& records, std::size_t series, const std::string& name,
                  std::size_t first_row) {
  const bool relative = member.economy->equilibrium().found && (name == "price" || name == "level");
  const std::vector<double> unit = !relative         ? std::vector<double>(records.firms(), 1.0)
                                   : name == "price" ? member.reference_price()
                                                     : member.reference_level();
  const auto curve_of = [&](int firm) {
    return thinned(records, first_row, [&](std::size_t row) { return records.series(row, series)[firm] / unit[firm]; });
  };
  Chart chart{"", {"step"}, {relative ? name + " / equilibrium" : name}, {}};
  for (int firm = 0; firm < records.firms(); firm += (records.firms() + most_firms - 1) / most_firms) {
    Curve& curve = chart.curves.emplace_back(curve_of(firm));
    curve.style = Curve::Style::Faint;
    curve.colour = "#56B4E9";
    curve.name = firm == 0 ? "other firms" : "";
  }
  Curve& picked = chart.curves.emplace_back(curve_of(firm_to_pick_out(member)));
  picked.name = member.technique().network->names[firm_to_pick_out(member)];
  picked.colour = "#2B2B2B";
  chart.y.log = spans_decades(chart);
  return chart;
}

}  // namespace

void Trajectories::add(std::uint64_t id, const RecordView& records, const std::vector<std::string>& /*firms*/) {
  if (records.rows() < 2 || ++drawn_ > most_members) return;
  const Experiment& experiment = ensemble_.experiment();
  const Member member = ensemble_.member(id);
  const std::string title = experiment.axes.empty() ? fmt::format("Member {}", id) : describe_point(experiment, id);
  const std::vector<std::string> series = experiment.series();
  const bool alone = experiment.members() == 1 || experiment.settings.given(Key::Member) ||
                     ensemble_.listed_for_recording().size() == 1;
  for (std::size_t index = 0; index < std::min<std::size_t>(series.size(), alone ? 3 : 1); ++index) {
    if (series[index] == "limit") continue;
    charts.push_back(firms_chart(member, records, index, series[index], 0));
    charts.back().title = title;
  }
  // Fast cycles fill a long run's picture solid, so its end is shown by itself if it still moves.
  constexpr std::size_t close_up = 150;
  const std::size_t last = records.rows() - 1;
  if (alone && !series.empty() && series[0] != "limit" && last > 4 * close_up &&
      std::abs(records.series(last, 0)[0] / records.series(last - 1, 0)[0] - 1) > 1e-5) {
    charts.push_back(firms_chart(member, records, 0, series[0], records.rows() - close_up));
    charts.back().title = title + ": the end";
  }
  const std::vector<std::string> names = experiment.aggregates();
  for (std::size_t index = 0; index < names.size(); ++index) {
    const std::string& name = names[index];
    const bool of_shocks =
        experiment.settings.on(Key::Aggregates) &&
        (name == "output" || (alone && (name == "unemployment" || name == "price_index" || name == "shortage_share")));
    if (!of_shocks && !has(experiment.economy_series, name) &&
        !(name == "distance" && member.economy->equilibrium().found && !series.empty()))
      continue;
    Chart chart{
        title, {"step"}, {name}, {thinned(records, 1, [&](std::size_t row) { return records.aggregate(row, index); })}};
    chart.y.log = name == "distance" || (name != "unemployment" && spans_decades(chart));
    if (!std::isnan(chart.curves[0].y[0])) charts.push_back(std::move(chart));
  }
}

}  // namespace firmnet
