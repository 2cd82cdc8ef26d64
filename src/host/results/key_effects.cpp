#include "host/results/key_effects.hpp"

#include <map>

#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

constexpr std::size_t most_bins = 10;
constexpr std::size_t most_paired = 4;
constexpr double most_drawn = 3000;

double members_in(const RegimeCounts& counts) { return std::accumulate(counts.begin(), counts.end(), 0.0); }

double impurity_of(const RegimeCounts& counts) {
  double impurity = members_in(counts);
  for (const double count : counts) impurity -= count > 0 ? count * count / members_in(counts) : 0;
  return impurity;
}

}  // namespace

KeyEffects::KeyEffects(const Experiment& experiment) : experiment_(experiment) {
  for (std::size_t axis = 0; axis < experiment.axes.size(); ++axis) {
    for (const Column& column : experiment.axes[axis].columns) {
      if (column.is_numeric()) keys_.push_back({axis, &column, {}, {}});
    }
  }
  if (keys_.size() < (experiment.axes.size() == 1 ? 2U : 3U) || experiment.settings.given(Key::Member)) keys_.clear();
  for (Swept& key : keys_) {
    std::vector<double> sorted = key.column->numbers;
    std::ranges::sort(sorted);
    for (std::size_t bin = 1; bin < most_bins; ++bin) key.edges.push_back(sorted[bin * sorted.size() / most_bins]);
    key.bins.resize(most_bins);
  }
}

void KeyEffects::add(std::uint64_t member, Regime regime) {
  if (keys_.empty()) return;
  const std::vector<std::size_t> at = experiment_.coordinates(member);
  for (Swept& key : keys_) {
    const auto bin = std::ranges::upper_bound(key.edges, key.column->numbers[at[key.axis]]) - key.edges.begin();
    ++key.bins[bin][std::size_t(regime)];
  }
  // Every nth member could fall in step with the file's own order.
  const double place = double(member * 0x9E3779B97F4A7C15ULL) * 0x1p-64;
  if (at.size() == 1 && place * double(experiment_.members()) < most_drawn) sample_.emplace_back(at[0], regime);
}

BarChart KeyEffects::importance() const {
  BarChart chart{"Which keys decide the regime", "share that the key alone explains", {}};
  for (const Swept& key : keys_) {
    RegimeCounts all{};
    double within = 0;
    double bins = 0;
    for (const RegimeCounts& bin : key.bins) {
      for (int regime = 0; regime < regime_count; ++regime) all[regime] += bin[regime];
      within += impurity_of(bin);
      bins += members_in(bin) > 0 ? 1 : 0;
    }
    // Less what so many bins would explain by chance.
    const double left = within / (members_in(all) - bins) / (impurity_of(all) / (members_in(all) - 1));
    const double share = left < 1 ? 1 - left : 0;
    chart.bars.push_back({key.column->name, share, fmt::format("{:.2f}", share)});
  }
  std::stable_sort(chart.bars.begin(), chart.bars.end(), [](const Bar& a, const Bar& b) { return a.value > b.value; });
  return chart;
}

std::vector<Chart> KeyEffects::pairs() const {
  std::vector<Chart> charts;
  std::vector<const Column*> paired;
  for (const Bar& bar : sample_.empty() ? std::vector<Bar>() : importance().bars) {
    for (const Swept& key : keys_) {
      if (key.column->name == bar.label && paired.size() < most_paired) paired.push_back(key.column);
    }
  }
  for (std::size_t up = 1; up < paired.size(); ++up) {
    for (std::size_t across = 0; across < up; ++across) {
      Chart& chart = charts.emplace_back(Chart{"Regimes", {paired[across]->name}, {paired[up]->name}, {}});
      for (int regime = 0; regime < regime_count; ++regime) {
        Curve curve{name_of(Regime(regime)), {}, {}, Curve::Style::Points, colour_of(Regime(regime))};
        for (const auto& [row, own] : sample_) {
          if (own == Regime(regime)) curve.add(paired[across]->numbers[row], paired[up]->numbers[row]);
        }
        if (!curve.x.empty()) chart.curves.push_back(std::move(curve));
      }
    }
  }
  return charts;
}

std::string KeyEffects::note() const {
  if (sample_.empty()) return "";
  std::string text = "The pairs of keys show points with finite values";
  if (double(experiment_.members()) > most_drawn) text += fmt::format(", in a sample of {} members", sample_.size());
  std::vector<std::string> others = each(importance().bars, &Bar::label);
  others.erase(others.begin(), others.begin() + std::ptrdiff_t(std::min(most_paired, others.size())));
  return text + (others.empty() ? "." : ". They leave out " + list_of(others, 20) + ".");
}

}  // namespace firmnet
