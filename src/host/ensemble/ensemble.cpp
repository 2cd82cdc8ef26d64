#include "host/ensemble/ensemble.hpp"

#include <xxhash.h>

#include <algorithm>

#include "host/ensemble/rest.hpp"
#include "host/network/draws.hpp"
#include "host/network/generators.hpp"
#include "host/support/messages.hpp"

namespace firmnet {

// A member's settings, and a running record of those that the thing being made depends on. That record is its
// key in a cache, and includes the replica only once something has been drawn.
struct Ensemble::Recipe {
  const Settings& settings;
  std::uint64_t key;
  std::string identity;
  bool made_technique = false;

  [[nodiscard]] const Values* put(Key name) const {
    const auto found = settings.of_firms.find(name);
    return found != settings.of_firms.end() ? &found->second : nullptr;
  }

  void depend_on(std::initializer_list<Key> keys, bool random) {
    for (const Key name : keys) {
      const Setting& setting = settings.setting(name);
      for (const double number : {setting.value, setting.high})
        identity.append(reinterpret_cast<const char*>(&number), sizeof number);
      random = random || setting.is_drawn();
      const Values* own = put(name);
      if (own == nullptr) continue;
      identity += '=';
      for (const double number : own->spelled_out(1)) identity += identity_of(number);
    }
    const std::uint64_t drawn_with = random ? key : 0;
    identity.append(reinterpret_cast<const char*>(&drawn_with), sizeof drawn_with);
  }

  // A file's values come first, then the experiment's, then `otherwise`.
  [[nodiscard]] std::vector<double> values(Key name, int count, const std::vector<double>* from_file,
                                           const std::vector<double>* otherwise = nullptr) const {
    return values(settings.setting(name), info(name).name, count, from_file, otherwise);
  }

  [[nodiscard]] std::vector<double> values(const Setting& setting, const std::string& name, int count,
                                           const std::vector<double>* from_file,
                                           const std::vector<double>* otherwise = nullptr) const {
    std::vector<double> result =
        otherwise != nullptr && !setting.given ? *otherwise : std::vector<double>(count, setting.value);
    for (int k = 0; k < count && setting.is_drawn(); ++k) result[k] += (setting.high - setting.value) * draw(name, k);
    for (int k = 0; from_file != nullptr && k < int(from_file->size()); ++k) {
      if (!std::isnan((*from_file)[k])) result[k] = (*from_file)[k];
    }
    return result;
  }

  [[nodiscard]] std::vector<double> firm_values(Key name, const Network& network,
                                                const std::vector<double>* otherwise = nullptr) const {
    if (const Values* own = put(name)) return own->spelled_out(network.firms());
    const auto column = network.columns.empty() ? network.columns.end() : network.columns.find(info(name).leaf());
    return values(name, network.firms(), column == network.columns.end() ? nullptr : &column->second, otherwise);
  }

  // The same, with no list where one number serves.
  [[nodiscard]] Values by_firm(Key name, const Network& network, const std::optional<Values>& otherwise = {}) const {
    if (const Values* own = put(name)) return *own;
    const Setting& setting = settings.setting(name);
    if (!setting.is_drawn() && (network.columns.empty() || !network.columns.contains(info(name).leaf())))
      return otherwise && !setting.given ? *otherwise : setting.value;
    const std::vector<double> each = otherwise ? otherwise->spelled_out(network.firms()) : std::vector<double>();
    return firm_values(name, network, otherwise ? &each : nullptr);
  }

  [[nodiscard]] Values parameter(int index, const Parameter& declared, const Network& network) const {
    if (settings.parameters_of_firms.contains(index)) return settings.parameters_of_firms.at(index);
    const Setting& setting = settings.parameters[index];
    const auto column = network.columns.empty() ? network.columns.end() : network.columns.find(declared.key());
    if (!setting.is_drawn() && column == network.columns.end()) return setting.value;
    return values(setting, declared.key(), network.firms(),
                  column == network.columns.end() ? nullptr : &column->second);
  }

  // Keyed on the key's name, which no later release renumbers.
  [[nodiscard]] double draw(const std::string& name, int index) const {
    return uniform_draw(key, Purpose::Parameter, index, XXH3_64bits(name.data(), name.size()));
  }
};

namespace {

bool has_gaps(const std::vector<double>& values) {
  return std::ranges::any_of(values, [](double value) { return std::isnan(value); });
}

bool is_complete(const Network& network, const std::string& column) {
  return network.columns.contains(column) && !has_gaps(network.columns.at(column));
}

bool has_cover_column(const Network& network) {
  const auto found = network.columns.find("cover");
  return found != network.columns.end() && has_values(found->second);
}

// Random shares fill what labour and the given shares leave of 1.
void complete_shares(Technique& technique, std::uint64_t key) {
  const Graph& graph = technique.graph();
  for (int firm = 0; firm < graph.firms(); ++firm) {
    double left = 1 - technique.labour_share[firm];
    double drawn = 0;
    std::vector<int> open;
    for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link) {
      if (std::isnan(technique.share[link])) {
        drawn += technique.share[link] = uniform_draw(key, Purpose::Share, link);
        open.push_back(link);
      } else {
        left -= technique.share[link];
      }
    }
    const std::string& name = technique.network->names[firm];
    if (!open.empty() && left <= 0)
      refuse_member("model.labour_share",
                    "the given shares of the firm \"{}\" leave nothing for its other suppliers. Lower labour_share",
                    name);
    for (const int link : open) technique.share[link] *= left / drawn;
    if (open.empty() && std::abs(left) > 1e-2)
      warn("some firms' shares do not sum to 1 with labour's, and are used as given");
  }
}

}  // namespace

std::vector<double> Member::reference_price() const {
  return economy->equilibrium().found ? economy->equilibrium().price : std::vector<double>(firms(), 1.0);
}

std::vector<double> Member::reference_level() const {
  return economy->equilibrium().found ? economy->equilibrium().level : std::vector<double>(firms(), 1.0);
}

std::uint64_t Member::noise_key() const {
  return settings[Key::NoiseDraw] == 0 ? key : kernels::replica_key(key, std::uint64_t(settings[Key::NoiseDraw]));
}

Member Member::calmed() const {
  Member calm = *this;
  calm.settings.set(Key::NoiseSize, 0);
  calm.noise_path = nullptr;
  calm.is_calm = true;
  return calm;
}

double Member::value(Key name) const {
  return name == Key::OmegaPrime ? settings.value_or(name, settings[Key::Omega]) : settings[name];
}

Values Member::by_firm(Key name) const {
  if (name == Key::Z || name == Key::Theta) return {economy, name == Key::Z ? economy->z : economy->theta};
  if (name == Key::Labour) return {economy, technique().labour};
  if (name == Key::LabourShare && technique().q > 0) return {economy, technique().labour_share};
  for (const auto& [known, values] : {std::pair(Key::Speed, &speed),
                                      {Key::Alpha, &alpha},
                                      {Key::AlphaPrime, &alpha_prime},
                                      {Key::Beta, &beta},
                                      {Key::BetaPrime, &beta_prime},
                                      {Key::Sigma, &sigma},
                                      {Key::Cover, &cover},
                                      {Key::Refill, &refill}}) {
    if (known == name) return *values;
  }
  return value(name);
}

Values Commons::shared(const Values& values) {
  const Values::Shared& list = values.list();
  if (!list) return values;
  const XXH128_hash_t hash = XXH3_128bits(list->data(), list->size() * sizeof(double));
  return Values(lists.get(identity_of(hash), list->size(), [&] { return list; }));
}

Ensemble::Ensemble(Inputs inputs)
    : experiment_(std::move(inputs.experiment)),
      file_network_(std::move(inputs.network)),
      complete_(std::move(inputs.complete)),
      saved_starts_(std::move(inputs.saved_starts)),
      noise_paths_(std::move(inputs.noise_paths)) {
  if (file_network_ && experiment_.scenario)
    scenario_ = find_targets(experiment_.scenario->shocks, experiment_.scenario->places, *directory(file_network_));
  for (const std::string& id : experiment_.list(Key::RecordMembers)) listed_.push_back(std::stoull(id));
  std::ranges::sort(listed_);
  listed_.erase(std::unique(listed_.begin(), listed_.end()), listed_.end());
  for (Axis& axis : experiment_.axes) {
    if (!axis.every_firm) continue;
    Recipe first = recipe(0, experiment_.settings);
    axis.columns[0].labels = network(first)->names;
  }
  experiment_.has_cover_column = !experiment_.text(Key::FirmsFile).empty() && has_cover_column(*network(0));
  std::set<std::string> columns;
  if (file_network_ || !experiment_.text(Key::FirmsFile).empty()) {
    const std::shared_ptr<const Network> first = network(0);
    for (const auto& [name, values] : first->columns) {
      if (has_values(values)) columns.insert(name);
    }
  }
  rules_ = std::make_shared<Rules>(experiment_, columns);
  const Rulebook& book = rules_->book;
  needs_rules_ = !book.is_empty();
  reads_speed_ = book.symbols[book.find("speed")].is_needed;
  experiment_.economy_series = rules_->economy_series(experiment_);
  experiment_.rules_decide = book.decides();
  check_members(*this);
  if (!(note_on_rest_ = check_rest(*this)).empty()) warn("{}: {}", experiment_.source, note_on_rest_);
}

bool Ensemble::records() const {
  const auto series = experiment_.lists.find(Key::Series);
  return experiment_.settings.on(Key::Aggregates) || (series != experiment_.lists.end() && !series->second.empty());
}

bool Ensemble::is_recorded(std::uint64_t member) const {
  return records() && (listed_.empty() || std::ranges::binary_search(listed_, member));
}

std::uint64_t Ensemble::first_member() const { return std::uint64_t(experiment_.settings.value_or(Key::Member, 0)); }

Ensemble::Recipe Ensemble::recipe(std::uint64_t id, const Settings& settings) const {
  Recipe made{settings,
              kernels::replica_key(std::uint64_t(settings[Key::Seed]), id == 0 ? 0 : experiment_.replica_of(id))};
  made.identity.reserve(512);
  return made;
}

std::shared_ptr<const Network> Ensemble::network(std::uint64_t id) const {
  const Settings settings = experiment_.settings_of(id);
  Recipe own = recipe(id, settings);
  return network(own);
}

std::shared_ptr<const Network> Ensemble::network(Recipe& recipe) const {
  if (file_network_) return file_network_;
  recipe.depend_on({Key::Firms, Key::Degree, Key::InExponent, Key::OutExponent, Key::Groups, Key::Mixing, Key::Sectors},
                   true);
  return networks_.get(recipe.identity,
                       std::size_t(recipe.settings[Key::Firms] * (4 + 2 * recipe.settings[Key::Degree])), [&] {
                         return std::make_shared<Network>(
                             complete_(generate_network(experiment_, recipe.settings, recipe.key), experiment_));
                       });
}

std::shared_ptr<const Technique> Ensemble::technique(Recipe& recipe) const {
  const std::shared_ptr<const Network> own = network(recipe);
  const Graph& graph = *own->graph;
  const double q = recipe.settings[Key::Q];
  const bool draws_shares = q > 0 && !recipe.settings.given(Key::Share) && (own->share.empty() || has_gaps(own->share));
  recipe.depend_on({Key::Q, Key::Weight, Key::Share, Key::Labour, Key::LabourShare}, draws_shares);
  return techniques_.get(recipe.identity, std::size_t(4) * (graph.links() + graph.firms()), [&] {
    recipe.made_technique = true;
    auto made = std::make_shared<Technique>();
    made->network = own;
    made->q = q;
    made->weight = recipe.values(Key::Weight, graph.links(), &own->weight);
    made->labour = recipe.firm_values(Key::Labour, *own);
    if (q > 0) {
      made->share = recipe.values(Key::Share, graph.links(), &own->share);
      made->labour_share = recipe.firm_values(Key::LabourShare, *own);
      for (int firm = 0; firm < graph.firms(); ++firm) {
        if (graph.row_start[firm] == graph.row_start[firm + 1]) made->labour_share[firm] = 1;
      }
      complete_shares(*made, recipe.key);
    }
    made->derive_coefficients();
    return made;
  });
}

std::vector<double> Ensemble::productivities(Recipe& recipe, const Technique& technique) const {
  const Settings& settings = recipe.settings;
  const Network& own = *technique.network;
  const std::vector<double> ones(own.firms(), 1.0);
  std::vector<double> z = recipe.firm_values(Key::Z, own, &ones);
  if (recipe.put(Key::Z) == nullptr &&
      (settings.given(Key::Epsilon) || (!settings.given(Key::Z) && !own.columns.contains("z")))) {
    const double wanted = settings.value_or(Key::Epsilon, 1);
    const double present =
        *epsilons_.get(recipe.identity, 0, [&] { return std::make_shared<double>(technique.epsilon(z)); });
    for (int firm = 0; firm < own.firms(); ++firm) {
      const double shifted = (portable_pow(z[firm], technique.zeta()) - present) + wanted;
      z[firm] = portable_pow(shifted, 1 / technique.zeta());
      if (shifted > 0 && z[firm] > 0 && std::isfinite(z[firm])) continue;
      refuse_member(
          experiment_.place(Key::Epsilon),
          "model.epsilon = {} leaves the firm \"{}\" with no positive, finite productivity at q = {}. {}", wanted,
          own.names[firm], technique.q,
          shifted > 0 ? "Lower q, or use q = inf" : fmt::format("It needs more than {:.6g}", wanted - shifted));
    }
  }
  for (double& value : z) value *= settings[Key::Productivity];
  return z;
}

std::shared_ptr<const Economy> Ensemble::economy(Recipe& recipe) const {
  const std::shared_ptr<const Technique> own = technique(recipe);
  const Settings& settings = recipe.settings;
  recipe.depend_on({Key::Z}, false);
  Recipe whole = recipe;
  const bool draws_preferences = !settings.given(Key::Theta) && !is_complete(*own->network, "theta");
  whole.depend_on({Key::Epsilon, Key::Productivity, Key::Theta, Key::B, Key::Phi, Key::LabourScale, Key::WorkAversion,
                   Key::SpendFraction},
                  draws_preferences);
  // Economies keep their technique alive, but only the first need answer for its links.
  const std::size_t weight = std::size_t(4) * (own->firms() + (recipe.made_technique ? own->graph().links() : 0));
  return economies_.get(whole.identity, weight, [&] {
    auto made = std::make_shared<Economy>();
    made->technique = own;
    made->b = settings[Key::B];
    made->relaxes_first = experiment_.text(Key::Solver) == "auto";
    made->z = productivities(recipe, *own);
    std::vector<double> random(own->firms());
    for (int firm = 0; firm < own->firms(); ++firm) random[firm] = recipe.draw(info(Key::Theta).name, firm);
    const double random_total = sum(random);
    for (double& value : random) value /= random_total;
    made->theta = recipe.firm_values(Key::Theta, *own->network, &random);
    const double preferences = sum(made->theta);
    if (!(preferences > 0))
      refuse_member(experiment_.place(Key::Theta),
                    "every theta is 0, so the household wants nothing. Make one positive");
    const double hours = portable_pow(settings[Key::SpendFraction] * preferences / settings[Key::WorkAversion],
                                      1 / (1 + settings[Key::Phi]));
    made->labour = settings[Key::LabourScale] * (experiment_.is_naive() ? 1 : hours);
    return made;
  });
}

Member Ensemble::member(std::uint64_t id, Settings settings) const {
  Member made{id, 0, std::move(settings)};
  Recipe own = recipe(id, made.settings);
  made.key = own.key;
  made.economy = economy(own);
  const Network& links = *made.technique().network;
  made.commons = commons_;
  const Values& speed = made.speed = own.by_firm(Key::Speed, links);
  made.alpha = own.by_firm(Key::Alpha, links, speed);
  made.alpha_prime = own.by_firm(Key::AlphaPrime, links, speed);
  made.beta = own.by_firm(Key::Beta, links, speed);
  made.beta_prime = own.by_firm(Key::BetaPrime, links,
                                speed.mapped([&](double value) { return value * made.settings[Key::BetaPrimeRatio]; }));
  made.sigma = own.by_firm(Key::Sigma, links);
  if (made.settings.given(Key::Cover) || experiment_.has_cover_column == true) add_buffers(own, made);
  add_shocks(made);
  spell_out_targets(made.shocks, made.settings, reads_speed_);
  if (needs_rules_) made.rules = rules_;
  for (const Parameter& parameter : experiment_.parameters)
    made.parameters.push_back(commons_->shared(own.parameter(int(made.parameters.size()), parameter, links)));
  if (noise_paths_) made.noise_path = noise_paths_(made);
  return made;
}

void Ensemble::add_buffers(Recipe& recipe, Member& member) const {
  const Technique& technique = member.technique();
  const Network& own = *technique.network;
  if (experiment_.is_naive() || technique.q != 0) {
    refuse_member(experiment_.place(Key::Cover),
                  "buffers need the full model at q = 0. Set model.q = 0, or leave model.cover out");
  }
  member.cover = commons_->shared(recipe.by_firm(Key::Cover, own, 0.0));
  member.refill = recipe.by_firm(Key::Refill, own);
  recipe.depend_on({Key::Criticality}, false);
  const int links = technique.graph().links();
  member.groups = groups_.get(recipe.identity, std::size_t(8) * links, [&] {
    return std::make_shared<Groups>(technique, recipe.values(Key::Criticality, links, &own.criticality));
  });
}

// A directory keeps its network alive, so no other network has that address while it is remembered.
std::shared_ptr<const Directory> Ensemble::directory(const std::shared_ptr<const Network>& network) const {
  const std::size_t weight = std::size_t(16) * network->firms() + std::size_t(2) * network->graph->links();
  return directories_.get(identity_of(network.get()), weight, [&] {
    const auto both = std::make_shared<std::pair<std::shared_ptr<const Network>, Directory>>(network, *network);
    return std::shared_ptr<const Directory>(both, &both->second);
  });
}

void Ensemble::add_shocks(Member& member) const {
  if (member.settings.shocks.empty() && !experiment_.scenario) return;
  const std::shared_ptr<const Directory> own = directory(member.technique().network);
  std::vector<std::string> places = experiment_.shock_places;
  places.resize(member.settings.shocks.size(), experiment_.source);
  member.shocks = find_targets(member.settings.shocks, places, *own);
  const Scenario* scenario = experiment_.scenario.get();
  if (scenario == nullptr) return;
  const double scale = member.settings[Key::ScenarioScale];
  std::vector<TimedShock> own_targets;
  if (!file_network_) own_targets = find_targets(scenario->shocks, scenario->places, *own);
  for (TimedShock shock : file_network_ ? scenario_ : own_targets) {
    if ((shock.size *= scale) < -1) {
      refuse_member(scenario->places[shock.source],
                    "scenario.scale = {} makes a size of {:.4g}, which is more than all. Use a scale of at most {:.4g}",
                    scale, shock.size, -scale / shock.size);
    }
    member.shocks.push_back(shock);
  }
}

}  // namespace firmnet
