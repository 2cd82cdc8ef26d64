#include "host/live/access.hpp"

#include "host/results/tables.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {
namespace {

using kernels::Role;

enum class Holder : std::uint8_t { Member, Firm, Link };

// What a name stands for.
struct Handle {
  std::string name;
  Holder owner = Holder::Member;
  Range range{0, infinity, true, false};
  bool is_whole = false;
  bool is_key = false;
  std::string why_fixed;  // if it cannot be put
  std::function<std::vector<int>(const Job&)> parts = [](const Job& /*job*/) { return std::vector<int>(); };
  std::function<Values(const Life&)> read;
  // Is given a number for each, and the same as read() where one has not changed.
  std::function<void(Life&, const std::vector<double>&)> write;

  [[nodiscard]] std::size_t length(const Life& life) const {
    if (owner == Holder::Member) return 1;
    return !life.fault.empty() ? 0 : owner == Holder::Firm ? life.layout.firms : life.wiring->graph->links();
  }
};

bool is_same_number(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

bool can_be_read(const Declared& variable) {
  return variable.role == Role::Latest || (variable.role == Role::State && std::string_view(variable.name) != "stop");
}

Handle handle_of(const Declared& variable) {
  Handle made{variable.name};
  if (variable.unit == kernels::Unit::One) made.range = {-1, 1};
  if (const Macro* row = std::get_if<Macro>(&variable.row)) {
    const bool is_measured = variable.role == Role::Latest;
    made.read = [=, macro = *row](const Life& life) {
      return is_measured && life.is_alive() && life.reached == life.changed ? not_a_number : life[macro];
    };
    made.write = [macro = *row](Life& life, const std::vector<double>& values) { life[macro] = values[0]; };
    if (variable.unit == kernels::Unit::None) made.why_fixed = "it follows from the steps that are taken";
    return made;
  }
  made.owner = Holder::Firm;
  if (variable.unit == kernels::Unit::None) made.range = {-infinity, infinity, false, false};
  made.range.low_allowed = made.range.low_allowed && made.name != "price";
  made.parts = [&variable](const Job& job) {
    return part_of(job, variable) < 0 ? std::vector<int>() : std::vector{part_of(job, variable)};
  };
  made.read = [&variable](const Life& life) {
    return part_of(life, variable) < 0 ? Values() : life.values.parts[part_of(life, variable)];
  };
  made.write = [&variable](Life& life, const std::vector<double>& values) {
    if (variable.need != kernels::Need::Always && life.shape.noise == kernels::Noise::None)
      refuse_member("", "it has no noise. Put noise.size first");
    life.values.parts[part_of(life, variable)] = values;
  };
  return made;
}

// The kernels keep its power 1 / b, which is touched only where a target changes.
Handle target_handle() {
  Handle made{"target", Holder::Firm};
  made.parts = [](const Job& job) { return std::vector{job.part(Field::Target)}; };
  made.read = [](const Life& life) {
    return life[Field::Target].mapped([&](double level) { return portable_pow(level, life[Macro::Returns]); });
  };
  made.write = [read = made.read](Life& life, std::vector<double> values) {
    const Values before = read(life);
    for (std::size_t firm = 0; firm < values.size(); ++firm)
      values[firm] = values[firm] == before[firm] ? life[Field::Target][firm]
                                                  : portable_pow(values[firm], life[Macro::InverseReturns]);
    life[Field::Target] = std::move(values);
  };
  return made;
}

Handle stock_handle() {
  Handle made{"stock", Holder::Link};
  made.parts = [](const Job& job) { return job.shape.stocks ? std::vector{job.stock_part()} : std::vector<int>(); };
  made.read = [](const Life& life) { return stocks_in_goods(life); };
  made.write = [](Life& life, const std::vector<double>& values) {
    if (!life.shape.stocks)
      refuse_member("", "with its model.sigma and model.q it keeps no stocks of inputs. Put model.sigma first");
    set_stocks_in_goods(life, values);
  };
  return made;
}

Handle end_handle(const std::string& name) {
  Handle made{name, Holder::Link};
  made.why_fixed = "the network is fixed";
  made.read = [is_buyer = name == "buyer"](const Life& life) {
    const Graph& graph = life.member.technique().graph();
    std::vector<double> ends;
    for (int firm = 0; firm < graph.firms(); ++firm) {
      for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link)
        ends.push_back(is_buyer ? firm : graph.supplier[link]);
    }
    return ends;
  };
  return made;
}

// A variable of the rules, as the latest step left it.
Handle variable_handle(const std::string& name, const kernels::Program::Variable& variable) {
  Handle made{name, variable.row.is_of_firms() ? Holder::Firm : Holder::Member, any_finite};
  const kernels::Row row = variable.row;
  made.parts = [row](const Job& job) {
    return std::vector{row.is_of_firms() ? job.part(row) : int(Job::kept_rules_part)};
  };
  made.read = [row](const Life& life) { return life.of_rule(row); };
  made.write = [row](Life& life, const std::vector<double>& values) { life.set_rule(row, values); };
  return made;
}

Values value_in(const Life& life, const Column& column) {
  const Member& member = life.member;
  if (column.role == Column::Role::ShockNumber || !life.fault.empty()) return column.setting_in(member.settings).value;
  if (column.role == Column::Role::Parameter) return member.parameters[column.parameter];
  if (column.key == Key::Z && member.settings.of_firms.contains(Key::Z)) return member.settings.of_firms.at(Key::Z);
  if (column.key == Key::Z)
    return member.by_firm(Key::Z).mapped([&](double z) { return z / member.settings[Key::Productivity]; });
  if (column.key == Key::Cover && !member.groups) return not_a_number;
  return member.by_firm(column.key);
}

Column column_named(const Experiment& experiment, const std::string& name) {
  const KeyInfo* key = find_key(name);
  if (key == nullptr) return experiment.column_for("the name", name);
  Column column;
  column.role = Column::Role::Key;
  column.key = key->key;
  return column;
}

bool is_of_firms(const KeyInfo& key) { return key.type == KeyType::PerFirm && !key.is_per_link(); }

Handle key_handle(const Ensemble& ensemble, const std::string& name) {
  const Column column = column_named(ensemble.experiment(), name);
  const Rulebook& book = ensemble.rules().book;
  const KeyInfo* key = column.role == Column::Role::Key ? &info(column.key) : nullptr;
  if (!column.is_numeric() || (key != nullptr && !key->is_numeric()))
    refuse("{}: is no number. Set it in the experiment", name);
  const bool of_firms = column.role == Column::Role::Parameter
                            ? book.symbols[book.find(ensemble.experiment().parameters[column.parameter].name)].of_firms
                            : key != nullptr && is_of_firms(*key);
  Handle made{name, of_firms ? Holder::Firm : Holder::Member, column.range(), column.is_whole(), true};
  made.read = [column](const Life& life) { return value_in(life, column); };
  if (key == nullptr) return made;
  const std::string section = key->section();
  if (section != "model" && section != "noise" && section != "scenario" && section != "thresholds")
    made.why_fixed = "it says how the members were made";
  if (key->key == Key::Q || key->key == Key::Weight || key->key == Key::Share)
    made.why_fixed = "stocks and plans are kept in its terms";
  return made;
}

// The user's own names come first, as in a formula.
Handle handle_named(const Ensemble& ensemble, const std::string& given) {
  const std::string name = canonical_name(given);
  const Rulebook& book = ensemble.rules().book;
  const std::shared_ptr<const CompiledRules> program = ensemble.rules().program(Edition::Plain);
  std::vector<std::string> known{"target", "stock", "supplier", "buyer"};
  for (const Parameter& parameter : ensemble.experiment().parameters) {
    if (name == known.emplace_back(parameter.name)) return key_handle(ensemble, parameter.key());
  }
  const bool is_own =
      book.find(name) >= 0 && ensemble.experiment().rules.contains(name) && name != "target" && name != "z";
  for (std::size_t k = 0; program && k < program->variables.size(); ++k) {
    const kernels::Program::Variable& variable = program->variables[k];
    if (!variable.name.ends_with("[-1]")) continue;
    if (name == known.emplace_back(variable.name) || (is_own && name + "[-1]" == variable.name))
      return variable_handle(name, variable);
  }
  if (is_own)
    refuse(
        "{0}: is not kept between steps, since no rule that runs uses {0}[-1]. List it in record.measures, or use its "
        "lag",
        name);
  if (name == "target") return target_handle();
  if (name == "stock") return stock_handle();
  if (name == "supplier" || name == "buyer") return end_handle(name);
  for (const Declared& variable : all_variables()) {
    if (can_be_read(variable) && name == known.emplace_back(variable.name)) return handle_of(variable);
  }
  if (find_key(name) != nullptr || name.starts_with("shock") || name.starts_with("parameters."))
    return key_handle(ensemble, name);
  if (find_key("model." + name) != nullptr) return key_handle(ensemble, "model." + name);
  const std::string variables = list_of(known, known.size());
  for (const KeyInfo& key : all_keys()) {
    if (key.is_numeric())
      known.push_back(key.section() == "model" && name.find('.') == std::string::npos ? key.leaf() : key.name);
  }
  refuse("\"{}\" is unknown. Did you mean \"{}\"? There are the numeric keys, and {}", given, nearest(name, known),
         variables);
}

std::size_t longest(const Herd& herd, const Handle& handle) {
  std::size_t most = 0;
  for (const Life& life : herd.lives()) most = std::max(most, handle.length(life));
  return most;
}

void check_shape(const Herd& herd, const Handle& handle, const MemberArray& array) {
  const std::size_t members = herd.lives().size();
  const std::size_t columns = longest(herd, handle);
  const std::size_t rows = array.numbers.size() / std::max<std::size_t>(array.columns, 1);
  const bool is_by_member = handle.owner == Holder::Member || handle.is_key;
  const bool fits = array.columns == 0 ? rows == 1 || (rows == members && is_by_member)
                                       : handle.owner != Holder::Member && array.columns == columns &&
                                             (rows == 1 || rows == members) && rows * columns == array.numbers.size();
  if (fits) return;
  std::vector<std::string> shapes;
  if (is_by_member) shapes.push_back(fmt::format("({},) by member", members));
  if (handle.owner != Holder::Member)
    shapes.push_back(
        fmt::format("({}, {}) by member and {}", members, columns, handle.owner == Holder::Firm ? "firm" : "link"));
  refuse("{}: the values have the shape ({},{}). Give one number, or {}", handle.name, rows,
         array.columns == 0 ? "" : fmt::format(" {}", array.columns), fmt::join(shapes, ", or "));
}

// Returns whether that changes how the member steps.
bool put_key(const Herd& herd, const Handle& handle, const Values& values, Life& life) {
  const Experiment& experiment = herd.ensemble().experiment();
  if (handle.name == info(Key::Cover).name && !life.member.groups)
    refuse_member("", "it has no buffers. Set model.cover in the experiment");
  std::erase_if(life.put_keys, [&](const auto& earlier) { return earlier.first == handle.name; });
  life.put_keys.emplace_back(handle.name, values);
  const bool is_same =
      herd.rebuild(life, settings_after(experiment, life), State::of(life, Prints::of(experiment, life.member)));
  // The noise of the coming step is already drawn, unless that is the first.
  if (life[Macro::Step] == 0 && life.shape.shocked() && handle.name.starts_with("noise."))
    life[kernels::ExtraField::Noise] = make_start(experiment, life.member)->noise;
  return !is_same || handle.name.starts_with("parameters.");
}

}  // namespace

Settings settings_after(const Experiment& experiment, const Life& life) {
  Settings settings = experiment.settings_of(life.member.id);
  for (const auto& [name, values] : life.put_keys) {
    const Column column = column_named(experiment, name);
    column.set(values[0], settings);
    if (column.role == Column::Role::Key && is_of_firms(info(column.key))) settings.of_firms[column.key] = values;
    if (column.role == Column::Role::Parameter) settings.parameters_of_firms[column.parameter] = values;
    if (column.key == Key::Epsilon) settings.of_firms.erase(Key::Z);
  }
  return settings;
}

MemberArray get_numbers(Herd& herd, const std::string& name, bool by_firm) {
  Handle handle = handle_named(herd.ensemble(), name);
  if (by_firm && handle.owner != Holder::Firm) refuse("{}: is not a number for each firm. Leave by_firm out", name);
  herd.fetch(handle.parts);
  std::vector<Values> all;
  for (const Life& life : herd.lives())
    all.push_back(life.fault.empty() || handle.is_key ? handle.read(life) : not_a_number);
  if (handle.is_key && !by_firm &&
      std::ranges::none_of(all, [](const Values& values) { return values.list() != nullptr; }))
    handle.owner = Holder::Member;

  const std::size_t columns = longest(herd, handle);
  MemberArray array{std::vector<double>(all.size() * columns, not_a_number),
                    handle.owner == Holder::Member ? 0 : columns};
  for (std::size_t k = 0; k < all.size(); ++k) {
    for (std::size_t index = 0, count = handle.length(herd.lives()[k]); index < count; ++index)
      array.numbers[k * columns + index] = all[k][index];
  }
  return array;
}

void put_numbers(Herd& herd, const std::string& name, const MemberArray& array) {
  const Handle handle = handle_named(herd.ensemble(), name);
  if (!handle.why_fixed.empty())
    refuse("{}: cannot be put, since {}. Make another ensemble", handle.name, handle.why_fixed);
  check_shape(herd, handle, array);
  herd.fetch(&Job::state_parts);
  std::vector<Life> lives = herd.lives();
  std::atomic<bool> is_tried = false;
  std::atomic<bool> has_effect = false;
  kernels::parallel_for(lives.size(), herd.backend().threads, [&](std::size_t k) {
    Life& life = lives[k];
    if (!life.is_alive()) return;
    const std::size_t width = std::max<std::size_t>(array.columns, 1);
    const double* const row = &array.numbers[array.numbers.size() == width ? 0 : k * width];
    const Values before = handle.read(life);
    std::vector<double> values(handle.length(life));
    bool differs = false;
    for (std::size_t index = 0; index < values.size(); ++index) {
      const double value = values[index] = row[array.columns == 0 ? 0 : index];
      differs = differs || !is_same_number(value, before[index]);
      if (handle.range.contains(value) && (!handle.is_whole || value == std::floor(value))) continue;
      if (handle.is_key && is_same_number(value, before[index])) continue;
      check_value(array.columns == 0 ? fmt::format("values[{}]", k) : fmt::format("values[{}, {}]", k, index),
                  handle.name, handle.range, handle.is_whole, value);
    }
    if (!differs) return;
    is_tried = true;
    try {
      if (!handle.is_key) handle.write(life, values);
      if (handle.is_key && !put_key(herd, handle, std::move(values), life)) return;
    } catch (const ImpossibleMember& error) {
      refuse("{} cannot be put for the member at {}: {}", handle.name, k, error.reason());
    }
    has_effect = true;
    life.begin_anew();
  });
  if (!is_tried) return;
  if (!has_effect && !handle.name.starts_with("thresholds."))
    warn("putting {} has no effect, since other keys decide without it", handle.name);
  herd.replace(std::move(lives));
}

std::string members_table(Herd& herd) {
  const Experiment& experiment = herd.ensemble().experiment();
  const VerdictCells verdicts(experiment);
  std::string text = members_header(experiment);
  const std::vector<Outcome> outcomes = herd.judge();
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    const Member& member = herd.lives()[k].member;
    text += fmt::format("{},{}", member.id, experiment.replica_of(member.id));
    const std::vector<std::size_t> indices = experiment.coordinates(member.id);
    for (std::size_t axis = 0; axis < indices.size(); ++axis) {
      for (const Column& column : experiment.axes[axis].columns) {
        const auto own = member.settings.of_firms.find(column.key);
        const auto put = member.settings.parameters_of_firms.find(column.parameter);
        const bool differs_by_firm = (own != member.settings.of_firms.end() && own->second.list()) ||
                                     (put != member.settings.parameters_of_firms.end() && put->second.list());
        text += ',';
        if (!column.is_numeric()) text += csv_text(column.labels[indices[axis]]);
        if (column.is_numeric() && !differs_by_firm) append_number(text, column.setting_in(member.settings).value);
      }
    }
    verdicts.append(text, outcomes[k], classify(outcomes[k].features, member.settings), member.settings);
  }
  return text;
}

}  // namespace firmnet
