// From a TOML document and overrides to an Experiment.
#include <algorithm>
#include <deque>
#include <set>
#include <utility>

#include "host/experiment/includes.hpp"
#include "host/experiment/observed.hpp"
#include "host/experiment/scenario.hpp"
#include "host/experiment/sweeps.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {
namespace {

Setting read_setting(const KeyInfo& key, const Entry& entry) {
  if (key.type == KeyType::Flag) return {entry.flag() ? 1.0 : 0.0, not_a_number, true};
  if (!entry.node->is_table()) {
    check_value(entry.place, key, entry.number());
    return {entry.number(), not_a_number, true};
  }
  if (key.type != KeyType::PerFirm)
    refuse("{}: {} is one number an economy, and cannot be drawn. Give a number", entry.place, key.name);
  const std::vector<Entry> inner = entry.children();
  const std::vector<Entry> ends =
      inner.size() == 1 && inner[0].leaf() == "uniform" ? inner[0].items() : std::vector<Entry>();
  if (ends.size() != 2 || !(ends[0].number() <= ends[1].number()) || std::isinf(ends[1].number())) {
    refuse("{}: {} is not a range. Write {{ uniform = [low, high] }}, finite and with low first", entry.place,
           key.name);
  }
  for (const Entry& end : ends) check_value(entry.place, key, end.number());
  return {ends[0].number(), ends[1].number(), true};
}

std::vector<std::string> read_list(const KeyInfo& key, const Entry& entry) {
  std::vector<std::string> list;
  if (key.key == Key::RecordMembers && entry.node->is_string() && entry.text() == "all") return list;
  if (entry.node->is_table() && (key.key == Key::ScenarioColumns || key.key == Key::FirmsColumns))
    return each(entry.children(), [](const Entry& pair) { return pair.leaf() + "=" + pair.text(); });
  for (const Entry& item : entry.items()) {
    if (key.key == Key::RecordMembers) check_value(item.place, key.name, {0, limits::members}, true, item.number());
    // A Rulebook checks these.
    const bool is_name = key.key == Key::Series || key.key == Key::Measures;
    const std::string text = key.key == Key::RecordMembers ? format_number(item.number())
                             : is_name                     ? canonical_name(item.text())
                                                           : item.text();
    if (!is_name || std::ranges::count(list, text) == 0) list.push_back(text);
  }
  return list;
}

bool is_for_rules(const std::string& section) {
  return section == "parameters" || section == "rules" || section == "initial";
}

bool has_word(const std::string& formula, const std::string& word) {
  const std::string text = " " + lower_case(formula) + " ";
  const auto is_in_word = [](char c) { return c == '_' || std::isalnum(static_cast<unsigned char>(c)) != 0; };
  for (std::size_t at = text.find(word, 1); at != std::string::npos && !word.empty(); at = text.find(word, at + 1)) {
    if (!is_in_word(text[at - 1]) && !is_in_word(text[at + word.size()])) return true;
  }
  return false;
}

class Reader {
 public:
  explicit Reader(Experiment& experiment) : experiment_(experiment) {}

  // What is read later wins: included files, then the experiment's own entries, and then the overrides.
  void read_all(const Entry& root, const std::vector<std::string>& assignments) {
    std::optional<Entry> list = include_entry(root);
    std::vector<Entry> overrides;
    for (const std::string& assignment : assignments) {
      if (overrides.emplace_back(override_entry(assignment, root.folder)).name == "include") list = overrides.back();
    }
    for (const Included& file : list ? read_includes(*list, values_) : std::vector<Included>()) {
      included_ = &file;
      read(file.root);
    }
    included_ = nullptr;
    read(root);
    for (const Entry& entry : overrides) override_with(entry);
    finish();
  }

 private:
  void read(const Entry& entry) {
    const std::string section = entry.name.substr(0, entry.name.find('.'));
    if (entry.name == "include") return;
    if (const KeyInfo* key = find_key(entry.name)) {
      store(*key, entry);
    } else if (is_for_rules(section) && section != entry.name) {
      store_for_rules(section, entry);
    } else if (entry.name == "sweep" || entry.name == "shock") {
      std::vector<Section>& sections = entry.name == "sweep" ? sweeps_ : shocks_;
      sections.clear();
      for (const Entry& item : entry.items()) {
        Section& section = sections.emplace_back(Section{item.place, {}});
        for (const Entry& child : item.children()) section.entries.emplace(child.leaf(), child);
      }
    } else if (entry.name.empty() || is_for_rules(entry.name) ||
               std::ranges::count(all_keys(), entry.name, &KeyInfo::section) > 0) {
      for (const Entry& child : entry.children()) read(child);
    } else if ((entry.node->is_table() || entry.node->is_array_of_tables()) && entry.leaf() == entry.name) {
      refuse_key(entry.place, entry.name,
                 {"network", "model", "start", "noise", "scenario", "calendar", "run", "record", "thresholds", "sweep",
                  "shock", "parameters", "rules", "initial"});
    } else if (entry.leaf() == "include" || edit_distance(entry.name, "include") <= 2) {
      refuse("{}: the key \"{}\" is unknown. Write include = [...] at the top, above every section", entry.place,
             entry.name);
    } else {
      refuse_key(entry.place, entry.name);
    }
  }

  Entry override_entry(const std::string& assignment, const Path& folder) {
    const std::size_t equals = assignment.find('=');
    if (equals == std::string::npos || equals == 0)
      refuse("--set {}: is not KEY=VALUE. Write, for example, --set model.speed=0.3", assignment);
    std::string name = canonical_name(assignment.substr(0, equals));
    std::ranges::replace(name, '[', '.');
    std::erase(name, ']');
    const std::string value = assignment.substr(equals + 1);
    toml::table& parsed = values_.emplace_back(parse_override_value(value));
    if (parsed["value"].is_number()) {
      refuse_bare_list("--set " + name, name, value);
      // The sheet 007 is not the sheet 7, nor the firm 1.10 the firm 1.1.
      const KeyInfo* key = find_key(name);
      if (key != nullptr ? key->type == KeyType::Text || key->type == KeyType::File
                         : name.ends_with(".firms") || name.ends_with(".sectors") || name.ends_with(".regions") ||
                               name.ends_with(".file"))
        parsed = override_as_text(value);
    }
    if (const auto [earlier, added] = fixed_.try_emplace(name, value);
        !added && earlier->second != value && name.find(".new.") == std::string::npos)
      warn("{} is set twice, so {} replaces {}", name, value, std::exchange(earlier->second, value));
    return {parsed.get("value"), name, "--set " + name, folder, true};
  }

  void override_with(const Entry& entry) {
    const std::string& name = entry.name;
    if (!name.starts_with("sweep.") && !name.starts_with("shock.")) {
      read(entry);
      return;
    }
    std::vector<Section>& sections = name.starts_with("sweep.") ? sweeps_ : shocks_;
    const bool numbered = name.size() > 6 && std::isdigit(static_cast<unsigned char>(name[6])) != 0;
    const std::size_t index = name.substr(6).starts_with("new.") ? sections.size()
                              : numbered                         ? std::strtoul(&name[6], nullptr, 10)
                                                                 : 0;
    if (index > sections.size())
      refuse("{}: there are only {}, counted from 0. Use a lower number", entry.place, sections.size());
    if (index == sections.size()) sections.push_back({entry.place, {}});
    for (std::size_t k = index; k < (numbered ? index + 1 : sections.size()); ++k)
      sections[k].entries.insert_or_assign(entry.leaf(), entry);
  }

  void finish() {
    for (const auto& [name, clash] : clashes_) warn("{}", clash);
    if (int(experiment_.rules.size()) > limits::rules)
      refuse("{}: has more than the limit of {} rules. Join some", experiment_.source, limits::rules);
    for (const auto& [name, given] : parameters_) {
      if (!given.is_only_set || is_used(name)) declare(name, given.origin, given.setting);
    }
    for (const auto& [name, given] : parameters_) {
      if (given.is_only_set) std::ignore = experiment_.find_parameter(given.origin.place, "parameters." + name);
    }
    if (std::int64_t(shocks_.size()) > limits::shocks)
      refuse("{}: more than the limit of {} shocks. Put them in a scenario.file", shocks_.back().place, limits::shocks);
    for (const Section& section : shocks_) {
      experiment_.settings.shocks.push_back(read_shock(section, experiment_));
      experiment_.shock_places.push_back(section.place);
    }
    if (!experiment_.text(Key::ScenarioFile).empty())
      experiment_.scenario = std::make_shared<Scenario>(read_scenario(scenario_sheet(experiment_), experiment_));
    if (!experiment_.text(Key::ObservedFile).empty())
      experiment_.observed = std::make_shared<Observed>(read_observed(experiment_));
    check_counts();
    std::set<std::string> seen;
    for (const Section& section : sweeps_) {
      Axis axis = read_axis(
          section, [&](const std::string& place, const std::string& name) { return swept_column(place, name); });
      for (const Column& column : axis.columns) {
        if (!seen.insert(column.name).second) refuse("{}: {} is swept twice. Remove one", axis.place, column.name);
        if (!fixed_.contains(column.name)) continue;
        if (!axis.file.empty())
          refuse("--set {}: the point file {} sets it too. Remove one", column.name, axis.file.string());
        warn("--set {} replaces its sweep", column.name);
      }
      if (!fixed_.contains(axis.columns[0].name)) experiment_.axes.push_back(std::move(axis));
    }
  }

  void store_for_rules(const std::string& section, const Entry& entry) {
    const std::string name = entry.name.substr(section.size() + 1);
    const Origin origin{entry.place, included_ != nullptr && included_->is_ready_made};
    if (name == "include")
      refuse("{}: include is in [{}] here. Move it to the top, above every section", entry.place, section);
    if (section == "parameters") {
      const Setting setting = read_setting({Key::Count, entry.name, KeyType::PerFirm, 0, any_finite, {}, ""}, entry);
      const bool is_only_set = entry.overridden && (!parameters_.contains(name) || parameters_[name].is_only_set);
      parameters_[name] = {origin, setting, is_only_set};
      return;
    }
    std::map<std::string, Written>& formulas = section == "rules" ? experiment_.rules : experiment_.initial;
    const std::string formula(trimmed(entry.node->is_boolean() ? (entry.flag() ? "1" : "0") : entry.text()));
    clashes_.erase(entry.name);
    if (included_ != nullptr && formulas.contains(name) && formulas[name].formula != formula &&
        !include_entry(included_->root)) {
      clashes_[entry.name] = fmt::format("{}: {} replaces the one of {}. To have both, write a rule that joins them",
                                         entry.place, entry.name, formulas[name].origin.place);
    }
    formulas[name] = {formula, origin};
    if (formula.empty()) formulas.erase(name);
  }

  [[nodiscard]] bool is_used(const std::string& name) const {
    const auto uses = [&](const auto& entry) { return has_word(entry.second.formula, name); };
    return std::ranges::any_of(experiment_.rules, uses) || std::ranges::any_of(experiment_.initial, uses) ||
           has_word(experiment_.text(Key::Until), name);
  }

  void declare(const std::string& name, const Origin& origin, const Setting& setting) {
    if (int(experiment_.parameters.size()) >= limits::parameters)
      refuse("{}: more than the limit of {} parameters. Use fewer", origin.place, limits::parameters);
    experiment_.parameters.push_back({name, origin});
    experiment_.settings.parameters.push_back(setting);
  }

  // A sweep gives a parameter all the values that it needs.
  Column swept_column(const std::string& place, const std::string& key) {
    const std::string name = key.substr(key.find('.') + 1);
    if (key.starts_with("parameters.") && experiment_.parameter_named(name) < 0 && is_used(name))
      declare(name, {place}, {});
    return experiment_.column_for(place, key);
  }

  // Before any axis is laid out, which for an absurd one would be slow.
  void check_counts() const {
    double members = experiment_.settings[Key::Replicas];
    for (const Section& section : sweeps_) {
      const Entry* count = section.find("count");
      const Entry* key = section.find("key");
      if (count == nullptr || (key != nullptr && fixed_.contains(canonical_name(key->text())))) continue;
      if ((members *= count->number()) > limits::members) {
        refuse("{}: the sweeps and replicas make more than the limit of {} members. Use fewer points", count->place,
               limits::members);
      }
    }
  }

  void store(const KeyInfo& key, const Entry& entry) {
    experiment_.places[key.key] = entry.place;
    switch (key.type) {
      case KeyType::Choice:
        experiment_.texts[key.key] = entry.choice(key.choices);
        break;
      case KeyType::Text:
        experiment_.texts[key.key] = entry.text();
        break;
      case KeyType::File:
        experiment_.texts[key.key] = entry.path().string();
        break;
      case KeyType::List:
        experiment_.lists[key.key] = read_list(key, entry);
        break;
      default:
        experiment_.settings.numbers[std::size_t(key.key)] = read_setting(key, entry);
    }
  }

  struct GivenParameter {
    Origin origin;
    Setting setting;
    bool is_only_set;  // by an override, and so perhaps a slip
  };

  Experiment& experiment_;
  const Included* included_ = nullptr;  // while one is read
  std::map<std::string, GivenParameter> parameters_;
  std::map<std::string, std::string> clashes_;  // between included files, by key
  std::vector<Section> sweeps_, shocks_;
  std::deque<toml::table> values_;
  std::map<std::string, std::string> fixed_;  // what --set gave, by key
};

}  // namespace

Experiment parse_experiment(std::string bytes, const std::string& source, const Path& folder,
                            const std::vector<std::string>& overrides) {
  const toml::table document = parse_toml(std::move(bytes), source);
  Experiment experiment;
  experiment.source = source;
  Reader(experiment).read_all({&document, "", source, folder, false}, overrides);
  return experiment;
}

}  // namespace firmnet
