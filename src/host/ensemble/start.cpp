#include "host/ensemble/start.hpp"

#include <algorithm>

#include "host/ensemble/noise_path.hpp"
#include "host/network/draws.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

void scatter(const Member& member, Start& start) {
  const bool around_equilibrium = member.economy->equilibrium().found;
  const std::array values{&start.price, &start.level, &start.target};
  for (int firm = 0; firm < member.firms(); ++firm) {
    const kernels::RandomWords drawn =
        kernels::random_words(member.key, Purpose::Start, firm, std::uint64_t(member.settings[Key::StartDraw]));
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double uniform = (drawn.word[k] + 0.5) * 0x1p-32;
      (*values[k])[firm] *= 1 + (around_equilibrium ? member.settings[Key::StartSize] * (2 * uniform - 1) : uniform);
    }
  }
}

void shift(const Experiment& experiment, const Member& member, Start& start) {
  const Settings& settings = member.settings;
  if (!member.economy->equilibrium().found)
    warn("for some members no equilibrium was found to start from; their prices and levels are shifted from 1");
  std::vector<bool> reversed(member.firms());
  if (experiment.text(Key::StartKind) == "mixed") {
    const std::vector<int> order =
        Draws(member.key + std::uint64_t(settings[Key::StartDraw]), Purpose::Sign).permutation(member.firms());
    for (int k = 0; k < member.firms() / 2; ++k) reversed[order[k]] = true;
  }
  const bool by_ratio = experiment.text(Key::StartReversal) == "ratio";
  for (const auto& [values, change] :
       {std::pair(&start.price, settings[Key::StartPrice]),
        {&start.level, settings[Key::StartLevel]},
        {&start.target, settings.value_or(Key::StartTarget, settings[Key::StartLevel])}}) {
    if (!by_ratio && change >= 1 && std::find(reversed.begin(), reversed.end(), true) != reversed.end()) {
      warn(
          "a mixed start of 1 or more leaves half of the firms at 0, and collapses at once. start.reversal = \"ratio\" "
          "divides instead");
    }
    for (int firm = 0; firm < member.firms(); ++firm) {
      (*values)[firm] *= !reversed[firm] ? 1 + change : by_ratio ? 1 / (1 + change) : std::max(0.0, 1 - change);
    }
  }
}

void copy_from_files(const Member& member, Start& start) {
  const Network& network = *member.technique().network;
  const auto column = [&](const char* name, std::vector<double> values) {
    const auto found = network.columns.find(name);
    for (int firm = 0; found != network.columns.end() && firm < network.firms(); ++firm) {
      if (!std::isnan(found->second[firm])) values[firm] = found->second[firm];
    }
    return values;
  };
  start.price = network.columns.at("price");
  start.level = network.columns.at("level");
  start.target = column("target", start.level);
  start.own_stock = column("own_stock", start.own_stock);
  if (member.groups) start.stock = network.stock;
  if (member.groups || std::ranges::none_of(network.stock, [](double stock) { return stock > 0; })) return;
  start.stock = network.stock;
  std::ranges::replace_if(
      start.stock, [](double stock) { return std::isnan(stock); }, 0.0);
}

Start at_rest(const Member& member) {
  const double spent = member.settings[Key::SpendFraction];
  const std::vector<double> zeros(member.firms());
  return {member.reference_price(),
          member.reference_level(),
          member.reference_level(),
          zeros,
          {},
          zeros,
          member.economy->labour * (1 - spent) / spent};
}

std::shared_ptr<const Start> completed(Start start, const Member& member) {
  const double inverse_returns = 1 / member.settings[Key::B];
  start.input_target = Values(start.target)
                           .mapped([&](double target) { return portable_pow(target, inverse_returns); })
                           .spelled_out(member.firms());
  start.economy = member.economy;
  return std::make_shared<const Start>(std::move(start));
}

Start start_of_kind(const Experiment& experiment, const Member& member) {
  Start start = at_rest(member);
  const std::string kind = experiment.text(Key::StartKind);
  if (kind == "random") scatter(member, start);
  if (kind == "uniform" || kind == "mixed") shift(experiment, member, start);
  if (kind == "file") copy_from_files(member, start);
  start.savings = member.settings.value_or(Key::StartSavings, start.savings);
  const double size = member.settings[Key::NoiseSize];
  for (int firm = 0; size > 0 && firm < member.firms(); ++firm) start.noise[firm] = size * noise_draw(member, firm, 1);
  return start;
}

}  // namespace

std::shared_ptr<const Start> equilibrium_start(const Member& member) { return completed(at_rest(member), member); }

std::shared_ptr<const Start> kicked_start(const Member& member, const Kick& kick) {
  Start start = at_rest(member);
  for (int firm = 0; firm < member.firms(); ++firm) {
    start.price[firm] *= portable_exp(kick.price[firm]);
    start.target[firm] = start.level[firm] *= portable_exp(kick.level[firm]);
  }
  return completed(std::move(start), member);
}

std::shared_ptr<const Start> make_start(const Experiment& experiment, const Member& member) {
  if (member.noise_path) return completed(start_of_kind(experiment, member), member);
  const auto of = [&](Key key) { return member.settings[key]; };
  const std::string identity =
      identity_of(member.economy.get(), member.key, member.groups != nullptr, of(Key::StartSize), of(Key::StartDraw),
                  of(Key::StartPrice), of(Key::StartLevel), of(Key::StartTarget), of(Key::StartSavings),
                  of(Key::NoiseSize), of(Key::NoiseCommon), of(Key::NoiseDraw));
  return member.commons->starts.get(identity, member.weight(),
                                    [&] { return completed(start_of_kind(experiment, member), member); });
}

}  // namespace firmnet
