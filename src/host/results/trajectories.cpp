#include "host/results/trajectories.hpp"

#include <algorithm>

#include "host/results/tables.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

constexpr std::uint64_t most_members = 4;
constexpr int most_firms = 16;

Curve thinned(const RecordView& records, std::size_t first_row, const std::function<double(std::size_t)>& value) {
  Curve whole;
  for (std::size_t row = first_row; row < records.rows(); ++row) whole.add(double(records.step(row)), value(row));
  return path_curve(whole.x, whole.y);
}

bool spans_decades(const Chart& chart) {
  double low = infinity;
  double high = 0;
  for (const Curve& curve : chart.curves) {
    for (const double y : curve.y) low = std::min(low, y);
    for (const double y : curve.upper.empty() ? curve.y : curve.upper) high = std::max(high, y);
  }
  return low > 0 && high > 30 * low;
}

// The first firm that a shock hits, or else the first.
int firm_to_pick_out(const Member& member) {
  return member.shocks.empty() || !member.shocks[0].firms ? 0 : member.shocks[0].firms->front();
}

Chart firms_chart(const Member& member, const RecordView& records, std::size_t series, const std::string& name,
                  std::size_t first_row) {
  const bool relative = member.economy->equilibrium().found && (name == "price" || name == "level");
  const std::vector<double> unit = !relative         ? std::vector<double>(records.firms(), 1.0)
                                   : name == "price" ? member.reference_price()
                                                     : member.reference_level();
  const auto curve_of = [&](int firm) {
    return thinned(records, first_row, [&](std::size_t row) { return records.series(row, series)[firm] / unit[firm]; });
  };
  Chart chart{"", {"step"}, {relative ? name + (name == "price" ? " in wages" : "") + " / equilibrium" : name}, {}};
  for (int firm = 0; firm < records.firms(); firm += (records.firms() + most_firms - 1) / most_firms) {
    Curve& curve = chart.curves.emplace_back(curve_of(firm));
    if (curve.style == Curve::Style::Line) curve.style = Curve::Style::Faint;
    curve.colour = curve.style == Curve::Style::Faint ? "#56B4E9" : "#A9D8F3";
    if (firm == 0) curve.name = records.firms() > most_firms ? "some other firms" : "other firms";
  }
  Curve& picked = chart.curves.emplace_back(curve_of(firm_to_pick_out(member)));
  picked.name = member.technique().network->names[firm_to_pick_out(member)];
  picked.colour = "#2B2B2B";
  chart.y.log = spans_decades(chart);
  return chart;
}

}  // namespace

void Trajectories::draw(const std::string& title, const RecordView& records,
                        const std::function<Chart(std::size_t)>& make) {
  constexpr std::size_t close_up = 150;
  Chart whole = make(0);
  const bool is_envelope = whole.curves.back().style == Curve::Style::Solid;
  whole.title = title;
  charts.push_back(std::move(whole));
  if (!is_envelope) return;
  Chart end = make(records.rows() - close_up);
  const auto [low, high] = std::ranges::minmax(end.curves.back().y);
  end.title = title + ": the end";
  if (high - low > 1e-4 * std::abs(high) && high - low > 1e-9) charts.push_back(std::move(end));
}

std::string Trajectories::note() const {
  std::string text;
  if (members_ > most_members)
    text =
        fmt::format("{} recorded members, from member {} on, are not drawn. ", members_ - most_members, first_undrawn_);
  if (!undrawn_series_.empty()) text += fmt::format("These series are not drawn: {}. ", list_of(undrawn_series_, 20));
  return text.empty() ? "" : text + "The result's files have them all.";
}

void Trajectories::add(std::uint64_t id, const RecordView& records, const std::vector<std::string>& /*firms*/) {
  if (records.rows() < 2) return;
  if (members_ == most_members) first_undrawn_ = id;
  if (++members_ > most_members) return;
  const Experiment& experiment = ensemble_.experiment();
  const Member member = ensemble_.member(id);
  const std::string title = experiment.axes.empty() ? fmt::format("Member {}", id) : describe_point(experiment, id);
  const std::vector<std::string> series = experiment.series();
  const bool alone = experiment.members() == 1 || experiment.settings.given(Key::Member) ||
                     ensemble_.listed_for_recording().size() == 1;
  for (std::size_t index = 0; index < series.size(); ++index) {
    if (series[index] != "limit" && index < (alone ? 3U : 1U)) {
      draw(title, records,
           [&](std::size_t first) { return firms_chart(member, records, index, series[index], first); });
    } else if (members_ == 1) {
      undrawn_series_.push_back(series[index]);
    }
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
    if (std::isnan(records.aggregate(1, index))) continue;
    draw(title, records, [&](std::size_t first) {
      const auto value = [&](std::size_t row) { return records.aggregate(row, index); };
      Chart chart{"", {"step"}, {name}, {thinned(records, std::max<std::size_t>(first, 1), value)}};
      chart.y.log = name == "distance" || (name != "unemployment" && spans_decades(chart));
      return chart;
    });
  }
}

}  // namespace firmnet
