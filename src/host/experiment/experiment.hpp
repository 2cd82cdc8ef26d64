// An experiment as the user described it, checked key by key.
#pragma once

#include <array>
#include <cmath>
#include <map>
#include <memory>

#include "host/experiment/variables.hpp"
#include "host/support/files.hpp"
#include "host/support/numeric.hpp"
#include "kernels/values.hpp"

namespace firmnet {

// A number, or with `high` the range that each firm draws from.
struct Setting {
  double value = not_a_number;
  double high = not_a_number;
  bool given = false;

  [[nodiscard]] bool is_drawn() const { return !std::isnan(high); }
};

// Firms by number, in ascending order.
using FirmSet = std::shared_ptr<const std::vector<int>>;

// Whom a shock hits: the firms that are in every list that is not empty.
struct Choice {
  std::vector<std::string> firms, sectors, regions;
  FirmSet found;  // in place of those, where a study has chosen

  [[nodiscard]] bool is_everyone() const { return firms.empty() && sectors.empty() && regions.empty() && !found; }
};

struct Shock : Choice {
  kernels::ShockTarget target = kernels::ShockTarget::Productivity;
  double size = 0;
  double start = 1;
  double duration = infinity;
  double recovery = 0;  // the time constant of its fading
  // Of the numbers that were given, by name. Shared, since every member copies its shocks.
  std::shared_ptr<const std::map<std::string, std::string>> places;
};

struct Scenario {
  std::vector<Shock> shocks;
  std::vector<std::string> places;
};

struct Observed;

struct ShockNumber {
  const char* name;
  double Shock::*member;
  Range range;
  bool whole;
};
std::span<const ShockNumber> shock_numbers();

// Where a rule or a parameter was written. One that is ready made may go unused.
struct Origin {
  std::string place;
  bool is_ready_made = false;
};

struct Written {
  std::string formula;
  Origin origin;
};

struct Parameter {
  std::string name;
  Origin origin;

  [[nodiscard]] std::string key() const { return "parameters." + name; }
};

// The values that a sweep can change.
struct Settings {
  std::array<Setting, std::size_t(Key::Count)> numbers;
  std::vector<Setting> parameters;  // as the experiment's
  std::vector<Shock> shocks;
  // Put into a live member, in place of all else that decides them.
  std::map<Key, kernels::Values> of_firms;
  std::map<int, kernels::Values> parameters_of_firms;

  Settings();
  [[nodiscard]] const Setting& setting(Key key) const { return numbers[std::size_t(key)]; }
  double operator[](Key key) const { return setting(key).value; }
  [[nodiscard]] bool given(Key key) const { return setting(key).given; }
  [[nodiscard]] bool on(Key key) const { return (*this)[key] != 0; }
  [[nodiscard]] double value_or(Key key, double otherwise) const { return given(key) ? (*this)[key] : otherwise; }
  void set(Key key, double value) { numbers[std::size_t(key)] = {value, not_a_number, true}; }
};

// One column of a sweep: a key with its values, or text that is only carried to the results.
struct Column {
  enum class Role : std::uint8_t { Key, Parameter, ShockNumber, ShockFirm, Carried };

  std::string name;
  Role role = Role::Carried;
  Key key = Key::Count;
  int parameter = -1;
  int shock = -1;  // -1: every shock
  const ShockNumber* shock_number = nullptr;
  std::vector<double> numbers;
  std::vector<std::string> labels;

  [[nodiscard]] bool is_numeric() const { return role <= Role::ShockNumber; }
  [[nodiscard]] std::size_t size() const { return is_numeric() ? numbers.size() : labels.size(); }
  [[nodiscard]] std::string text(std::size_t index) const;
  // These are of a numeric one.
  [[nodiscard]] Range range() const;
  [[nodiscard]] bool is_whole() const;
  [[nodiscard]] Setting setting_in(const Settings& settings) const;
  void check(const std::string& place, double value) const;
  void apply(std::size_t index, Settings& settings) const;
  void set(double value, Settings& settings) const;
};

struct Axis {
  std::vector<Column> columns;  // several only from a point file
  std::string place;
  // How it was described, to write it out again.
  Path file;
  std::string decimal;
  std::string scale;  // empty for listed values
  double from = 0, to = 0, linear_width = 0;
  bool every_firm = false;

  [[nodiscard]] std::size_t size() const { return columns[0].size(); }
};

struct Experiment {
  std::string source;  // its name in messages
  Settings settings;
  std::map<Key, std::string> texts;
  std::map<Key, std::vector<std::string>> lists;
  std::map<Key, std::string> places;
  std::vector<std::string> shock_places;
  std::shared_ptr<const Scenario> scenario;  // or null
  std::shared_ptr<const Observed> observed;  // or null
  bool shocks_firms_in_turn = false;         // as a ranking does, whichever firms its shock names
  std::vector<Axis> axes;
  std::map<std::string, Written> rules, initial;
  std::vector<Parameter> parameters;
  std::vector<std::string> watched;  // names that a command follows step by step, besides record.series
  // Known once an Ensemble has read the firms file and the rules.
  std::optional<bool> has_cover_column;
  std::vector<std::string> economy_series;  // those in record.series that are no firm's
  bool rules_decide = false;

  // The text, choice or path; the default if it was not given.
  [[nodiscard]] std::string text(Key key) const;
  [[nodiscard]] std::vector<std::string> list(Key key) const;
  // Where the key was set, for messages.
  [[nodiscard]] std::string place(Key key) const;
  [[nodiscard]] const Column* swept(Key key) const;
  [[nodiscard]] const Column* swept_parameter(int index) const;
  // By its key, such as parameters.gain. Refuses an unknown one.
  [[nodiscard]] int find_parameter(const std::string& place, const std::string& key) const;
  // By its last name; -1 if there is none.
  [[nodiscard]] int parameter_named(const std::string& name) const;
  // Finds what a swept name refers to, or refuses it.
  [[nodiscard]] Column column_for(const std::string& place, const std::string& name) const;
  // A shock's key, and the reverse.
  [[nodiscard]] std::string name_of(kernels::ShockTarget target) const;
  [[nodiscard]] kernels::ShockTarget shock_target(const std::string& place, const std::string& name) const;
  [[nodiscard]] bool mentions(Key key) const { return places.contains(key) || swept(key) != nullptr; }
  [[nodiscard]] bool is_overridden(Key key) const { return places.contains(key) && places.at(key).starts_with("--"); }
  // Swept, overridden, or not at its default. A stored experiment spells out every default, which asks for nothing.
  [[nodiscard]] bool asks_for(Key key) const;
  [[nodiscard]] bool is_naive() const { return text(Key::ModelKind) == "naive"; }
  [[nodiscard]] bool has_network_file() const;
  // Whether that holds money, and is calibrated.
  [[nodiscard]] bool is_calibrated() const {
    return text(Key::NetworkKind) == "table" || text(Key::NetworkKind) == "flows";
  }
  [[nodiscard]] bool is_open_economy() const { return parameter_named("household_share") >= 0; }
  [[nodiscard]] bool has_shocks() const { return !settings.shocks.empty() || scenario != nullptr; }
  // Until the firms file is read, whether it may have.
  [[nodiscard]] bool has_buffers() const {
    return mentions(Key::Cover) || has_cover_column.value_or(!text(Key::FirmsFile).empty());
  }
  // What a record holds: the economy's numbers, and then the firms'.
  [[nodiscard]] std::vector<std::string> aggregates() const;
  [[nodiscard]] std::vector<std::string> series() const;
  // The largest value that any member has.
  [[nodiscard]] double largest(Key key) const;

  // Members count through the points of replica 0, then those of replica 1.
  [[nodiscard]] std::uint64_t points() const;
  [[nodiscard]] std::uint64_t members() const { return points() * std::uint64_t(settings[Key::Replicas]); }
  [[nodiscard]] std::uint64_t replica_of(std::uint64_t member) const { return member / points(); }
  [[nodiscard]] std::vector<std::size_t> coordinates(std::uint64_t member) const;
  [[nodiscard]] Settings settings_of(std::uint64_t member) const;
};

// `overrides` are KEY=VALUE. Paths in the text are relative to `folder`.
Experiment parse_experiment(std::string bytes, const std::string& source, const Path& folder,
                            const std::vector<std::string>& overrides = {});
// `file` may also name a ready experiment, such as "demo" or "paper/crises".
Experiment load_experiment(const Path& file, const std::vector<std::string>& overrides = {});
Path locate_experiment(const Path& file);
// A comment for a stored experiment, by which loading finds a saved start after the result folder alone has moved.
std::string note_of_saved_start(const Path& folder);

// Every file that an experiment reads, by the key that names it.
std::map<std::string, Path> input_files(const Experiment& experiment);

// TOML with every value resolved. `paths` replaces input files' paths, by key.
std::string resolved_toml(const Experiment& experiment, const std::map<std::string, Path>& paths = {});
std::string toml_string(std::string_view text);

}  // namespace firmnet
