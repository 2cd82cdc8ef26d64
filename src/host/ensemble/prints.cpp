#include "host/ensemble/prints.hpp"

#include <xxhash.h>

#include "host/ensemble/noise_path.hpp"

namespace firmnet {
namespace {

class Print {
 public:
  void add(const std::vector<double>& values) {
    hash_ = XXH3_64bits_withSeed(values.data(), values.size() * sizeof(double), hash_);
  }
  [[nodiscard]] double value() const { return double(hash_ >> 12 | 1); }

 private:
  std::uint64_t hash_ = 0;
};

}  // namespace

Prints Prints::of(const Experiment& experiment, const Member& member) {
  const Technique& technique = member.technique();
  const Economy& economy = *member.economy;
  const Settings& settings = member.settings;
  Print links;
  links.add({technique.q});
  links.add(technique.weight);
  Print rest;
  if (member.groups) {
    std::vector<double> needs(technique.weight.size());
    for (std::size_t link = 0; link < needs.size(); ++link) needs[link] = member.groups->need(int(link));
    links.add(needs);
    rest.add(member.groups->criticality);
    rest.add({settings[Key::Switching], settings[Key::Restart]});
  }
  for (const auto* values : {&technique.share, &technique.labour, &technique.labour_share, &economy.z, &economy.theta})
    rest.add(*values);
  for (const Values* values : {&member.alpha, &member.alpha_prime, &member.beta, &member.beta_prime, &member.sigma})
    rest.add(values->spelled_out(member.firms()));
  for (const Values* values : {&member.cover, &member.refill})
    rest.add(member.groups ? values->spelled_out(member.firms()) : std::vector<double>());
  for (const Key key : {Key::B, Key::Omega, Key::Phi, Key::LabourScale, Key::WorkAversion, Key::Lambda, Key::Nu,
                        Key::SpendFraction, Key::Interest, Key::KeepSurplus, Key::RecoveryBand})
    rest.add({settings[key]});
  // In f32 rounding sets off bursts of its own.
  rest.add(
      {settings.value_or(Key::OmegaPrime, settings[Key::Omega]), double(experiment.text(Key::Precision) == "f32")});
  if (settings[Key::NoiseSize] > 0) {
    rest.add({settings[Key::NoiseSize], settings[Key::NoiseMemory], settings[Key::NoiseCommon],
              double(member.noise_key() >> 12)});
  }
  if (member.noise_path) rest.add(member.noise_path->draws);
  // Stored states have the hash of a shock for each firm, with those that one implies together.
  for (auto first = member.shocks.begin(); first != member.shocks.end();) {
    const auto end = std::find_if(first + 1, member.shocks.end(), [&](const TimedShock& next) {
      return !first->is_implied || next.source != first->source || next.firms != first->firms;
    });
    for (const int firm : first->firms ? *first->firms : std::vector{-1}) {
      for (const TimedShock& shock : std::span(first, end))
        rest.add({double(int(shock.target)), double(firm), shock.size, shock.start, shock.end, shock.recovery});
    }
    first = end;
  }
  if (member.rules && member.rules->book.decides()) {
    const Rulebook& book = member.rules->book;
    const std::string text = book.deciding_text();
    rest.add({double(XXH3_64bits(text.data(), text.size()) >> 12),
              double(book.decides_at_random() && !member.is_calm ? member.noise_key() >> 12 : 0)});
    for (const Symbol& symbol : book.symbols) {
      if (symbol.feeds && symbol.kind == Symbol::Kind::Parameter)
        rest.add(member.parameters[symbol.index].spelled_out(member.firms()));
    }
  }
  return {links.value(), rest.value()};
}

}  // namespace firmnet
