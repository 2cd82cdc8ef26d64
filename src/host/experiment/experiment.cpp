#include "host/experiment/experiment.hpp"

#include <algorithm>

#include "host/support/installation.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {

namespace {

const decltype(Settings::numbers)& default_settings() {
  static const auto defaults = [] {
    decltype(Settings::numbers) numbers;
    for (const KeyInfo& key : all_keys()) numbers[std::size_t(key.key)].value = key.number;
    return numbers;
  }();
  return defaults;
}

}  // namespace

std::span<const ShockNumber> shock_numbers() {
  static const std::array<ShockNumber, 4> table{{
      {"size", &Shock::size, {-1, infinity, true, false}, false},
      {"start", &Shock::start, {1, limits::steps}, true},
      {"duration", &Shock::duration, {0, infinity}, true},
      {"recovery", &Shock::recovery, {0, limits::steps}, false},
  }};
  return table;
}

Settings::Settings() : numbers(default_settings()) {}

std::string Column::text(std::size_t index) const {
  return is_numeric() ? format_number(numbers[index]) : labels[index];
}

Range Column::range() const {
  return role == Role::Key ? info(key).range : role == Role::ShockNumber ? shock_number->range : any_finite;
}

bool Column::is_whole() const {
  return role == Role::Key ? info(key).type == KeyType::Integer : role == Role::ShockNumber && shock_number->whole;
}

Setting Column::setting_in(const Settings& settings) const {
  if (role == Role::ShockNumber) return {settings.shocks[std::max(shock, 0)].*(shock_number->member)};
  return role == Role::Key ? settings.setting(key) : settings.parameters[parameter];
}

void Column::check(const std::string& place, double value) const {
  if (is_numeric()) check_value(place, role == Role::Key ? info(key).name : name, range(), is_whole(), value);
}

void Column::set(double value, Settings& settings) const {
  if (role == Role::Key) settings.set(key, value);
  if (role == Role::Parameter) settings.parameters[parameter] = {value, not_a_number, true};
  for (int k = 0; role == Role::ShockNumber && k < int(settings.shocks.size()); ++k) {
    if (shock < 0 || shock == k) settings.shocks[k].*(shock_number->member) = value;
  }
}

void Column::apply(std::size_t index, Settings& settings) const {
  if (is_numeric()) set(numbers[index], settings);
  for (int k = 0; role == Role::ShockFirm && k < int(settings.shocks.size()); ++k) {
    if (shock < 0 || shock == k) settings.shocks[k].firms = {labels[index]};
  }
}

int Experiment::find_parameter(const std::string& place, const std::string& key) const {
  const auto found = std::ranges::find(parameters, key, &Parameter::key);
  if (found != parameters.end()) return int(found - parameters.begin());
  if (parameters.empty()) refuse("{}: the key \"{}\" is unknown. Give it a value under [parameters]", place, key);
  refuse_key(place, key, each(parameters, [](const Parameter& known) { return known.key(); }));
}

int Experiment::parameter_named(const std::string& name) const {
  const auto found = std::ranges::find(parameters, name, &Parameter::name);
  return found == parameters.end() ? -1 : int(found - parameters.begin());
}

bool Experiment::has_network_file() const {
  return is_calibrated() || text(Key::NetworkKind) == "edges" || text(Key::NetworkKind) == "file";
}

std::string Experiment::name_of(kernels::ShockTarget target) const {
  return parameter_of(target) >= 0 ? parameters[parameter_of(target)].key() : shock_target_names()[std::size_t(target)];
}

kernels::ShockTarget Experiment::shock_target(const std::string& place, const std::string& name) const {
  const std::string given = canonical_name(name);
  if (given.starts_with("parameters.")) return parameter_target(find_parameter(place, given));
  std::vector<std::string> names = shock_target_names();
  const auto found = std::ranges::find(names, given.starts_with("model.") ? given.substr(6) : given);
  if (found != names.end()) return kernels::ShockTarget(found - names.begin());
  if (parameter_named(given) >= 0) return parameter_target(parameter_named(given));
  if (has(std::array{"import_price", "appetite", "outside_orders"}, given))
    refuse("{}: {} belongs to the open economy. Add include = [\"open_economy\"] at the top of the experiment", place,
           given);
  for (const Parameter& parameter : parameters) names.push_back(parameter.key());
  refuse("{}: no shock has the key \"{}\". Did you mean \"{}\"? The keys are {}", place, name, nearest(given, names),
         list_of(names, 40));
}

Column Experiment::column_for(const std::string& place, const std::string& name) const {
  const std::size_t shocks = settings.shocks.size();
  Column column;
  column.name = name;
  if (name.starts_with("parameters.")) {
    column.role = Column::Role::Parameter;
    column.parameter = find_parameter(place, name);
    return column;
  }
  if (!name.starts_with("shock.") && !name.starts_with("shock[")) {
    const KeyInfo* key = find_key(name);
    if (key == nullptr && parameter_named(name) >= 0) refuse_key(place, name, {"parameters." + name});
    if (key == nullptr) refuse_key(place, name);
    if (!key->can_be_swept())
      refuse("{}: {} is the same for a whole run, and cannot be swept. Make one run for each value", place, name);
    column.role = Column::Role::Key;
    column.key = key->key;
    return column;
  }
  const std::string leaf = name.substr(name.rfind('.') + 1);
  if (name.size() > 6 && std::isdigit(static_cast<unsigned char>(name[6])) != 0) {
    column.shock = int(std::min<long>(std::strtol(&name[6], nullptr, 10), limits::shocks));
  }
  if (shocks == 0 || column.shock >= int(shocks)) {
    refuse("{}: {} refers to a [[shock]] that the experiment lacks; they count from 0. Add it", place, name);
  }
  if (leaf == "firm" || leaf == "firms") {
    column.role = Column::Role::ShockFirm;
    return column;
  }
  const auto number =
      std::ranges::find_if(shock_numbers(), [&](const ShockNumber& known) { return leaf == known.name; });
  if (number == shock_numbers().end()) {
    refuse_key(place, name, {"shock.size", "shock.start", "shock.duration", "shock.recovery", "shock.firm"});
  }
  column.role = Column::Role::ShockNumber;
  column.shock_number = &*number;
  return column;
}

std::string Experiment::text(Key key) const {
  if (const auto found = texts.find(key); found != texts.end()) return found->second;
  return info(key).type == KeyType::Choice ? info(key).choices[0] : "";
}

std::vector<std::string> Experiment::list(Key key) const {
  return lists.contains(key) ? lists.at(key) : std::vector<std::string>();
}

std::string Experiment::place(Key key) const {
  for (const Axis& axis : axes) {
    if (std::ranges::count(axis.columns, key, &Column::key) > 0) return axis.place;
  }
  return places.contains(key) ? places.at(key) : source;
}

const Column* Experiment::swept(Key key) const {
  for (const Axis& axis : axes) {
    const auto found = std::ranges::find(axis.columns, key, &Column::key);
    if (found != axis.columns.end()) return &*found;
  }
  return nullptr;
}

const Column* Experiment::swept_parameter(int index) const {
  for (const Axis& axis : axes) {
    const auto found = std::ranges::find(axis.columns, index, &Column::parameter);
    if (found != axis.columns.end()) return &*found;
  }
  return nullptr;
}

bool Experiment::asks_for(Key key) const {
  const KeyInfo& known = info(key);
  if (swept(key) != nullptr || is_overridden(key)) return true;
  if (known.type == KeyType::List) return !list(key).empty();
  if (known.type >= KeyType::Choice) return text(key) != (known.choices.empty() ? "" : known.choices[0]);
  const Setting& setting = settings.setting(key);
  return setting.given && (setting.is_drawn() || setting.value != known.number);
}

std::vector<std::string> Experiment::aggregates() const {
  std::vector<std::string> names = aggregate_names();
  for (const std::string& name : economy_series) {
    if (!has(names, name) && name != "step") names.push_back(name);
  }
  return names;
}

std::vector<std::string> Experiment::series() const {
  return those(list(Key::Series), [&](const std::string& name) { return !has(economy_series, name); });
}

double Experiment::largest(Key key) const {
  const Column* column = swept(key);
  return column != nullptr ? std::ranges::max(column->numbers) : settings[key];
}

std::uint64_t Experiment::points() const {
  std::uint64_t count = 1;
  for (const Axis& axis : axes) count *= axis.size();
  return count;
}

std::vector<std::size_t> Experiment::coordinates(std::uint64_t member) const {
  std::vector<std::size_t> indices(axes.size());
  for (std::size_t axis = axes.size(); axis-- > 0; member /= axes[axis].size())
    indices[axis] = member % axes[axis].size();
  return indices;
}

Settings Experiment::settings_of(std::uint64_t member) const {
  Settings own = settings;
  const std::vector<std::size_t> indices = coordinates(member);
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    for (const Column& column : axes[axis].columns) column.apply(indices[axis], own);
  }
  return own;
}

Path locate_experiment(const Path& file) {
  std::error_code error;
  const Path ready = configs_folder() / (file.string() + ".toml");
  return !std::filesystem::is_regular_file(file, error) && file.is_relative() && std::filesystem::exists(ready, error)
             ? ready
             : file;
}

constexpr std::string_view saved_start_note = "\n# When this was written, start.from was ";

std::string note_of_saved_start(const Path& folder) {
  const std::string path = folder.string();
  return is_utf8(path) && printable(path) == path ? std::string(saved_start_note) + path + "\n" : "";
}

Experiment load_experiment(const Path& file, const std::vector<std::string>& overrides) {
  const Path found = locate_experiment(file);
  // What firmnet has stored can be longer than what it was given.
  const bool is_stored = found.filename() == "experiment.toml" && is_present(found.parent_path() / "run.json");
  const std::string text = read_file(found, is_stored ? limits::file_bytes : limits::experiment_bytes);
  Experiment experiment = parse_experiment(text, found.string(), found.parent_path(), overrides);
  for (auto* formulas : {&experiment.rules, &experiment.initial}) {
    for (auto& [name, written] : *formulas) written.origin.is_ready_made |= is_stored;
  }
  for (Parameter& parameter : experiment.parameters) parameter.origin.is_ready_made |= is_stored;
  const std::size_t note = text.find(saved_start_note);
  if (note != std::string::npos && experiment.mentions(Key::StartFrom) && !experiment.is_overridden(Key::StartFrom) &&
      !is_present(experiment.text(Key::StartFrom))) {
    const std::size_t first = note + saved_start_note.size();
    const std::string earlier = text.substr(first, text.find('\n', first) - first);
    if (is_present(earlier) && Path(earlier).filename() == Path(experiment.text(Key::StartFrom)).filename())
      experiment.texts[Key::StartFrom] = earlier;
  }
  return experiment;
}

std::map<std::string, Path> input_files(const Experiment& experiment) {
  std::map<std::string, Path> files;
  for (const Key key : {Key::File, Key::FirmsFile, Key::CriticalityFile, Key::OutputFile, Key::FinalDemandFile,
                        Key::SupplyFile, Key::ScenarioFile, Key::ObservedFile, Key::GroupsFile, Key::NoiseFile}) {
    if (!experiment.text(key).empty()) files[info(key).name] = experiment.text(key);
  }
  for (std::size_t axis = 0; axis < experiment.axes.size(); ++axis) {
    if (!experiment.axes[axis].file.empty()) files[fmt::format("sweep.{}.file", axis)] = experiment.axes[axis].file;
  }
  return files;
}

}  // namespace firmnet
