// Writes an experiment with its defaults spelled out, so that it means the same to any later release.
#include "host/experiment/experiment.hpp"
#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

std::string toml_list(const std::vector<std::string>& items, bool quote) {
  std::string text;
  for (const std::string& item : items) text += (text.empty() ? "" : ", ") + (quote ? toml_string(item) : item);
  return "[" + text + "]";
}

std::string toml_setting(const Setting& setting) {
  if (!setting.is_drawn()) return toml_number(setting.value);
  return fmt::format("{{ uniform = [{}, {}] }}", toml_number(setting.value), toml_number(setting.high));
}

// Those of included files too, so that a later change to a ready set cannot alter a stored experiment.
std::string rules_toml(const Experiment& experiment) {
  std::string text;
  for (std::size_t index = 0; index < experiment.parameters.size(); ++index) {
    const Setting& setting = experiment.settings.parameters[index];
    if (setting.given) text += fmt::format("{} = {}\n", experiment.parameters[index].name, toml_setting(setting));
  }
  if (!text.empty()) text = "\n[parameters]\n" + text;
  for (const auto& [section, formulas] : {std::pair("rules", &experiment.rules), {"initial", &experiment.initial}}) {
    if (!formulas->empty()) text += fmt::format("\n[{}]\n", section);
    for (const auto& [name, written] : *formulas) text += fmt::format("{} = {}\n", name, toml_string(written.formula));
  }
  return text;
}

// Empty for a key with no value of its own.
std::string toml_value(const Experiment& experiment, const KeyInfo& key, const std::map<std::string, Path>& paths) {
  if (key.type == KeyType::List) {
    return experiment.list(key.key).empty() ? "" : toml_list(experiment.list(key.key), key.key != Key::RecordMembers);
  }
  if (key.type >= KeyType::Choice) {
    const std::string text = experiment.text(key.key);
    if (text.empty()) return "";
    if (key.type != KeyType::File) return toml_string(text);
    return toml_string((paths.contains(key.name) ? paths.at(key.name)
                                                 : std::filesystem::weakly_canonical(std::filesystem::absolute(text)))
                           .string());
  }
  const Setting& setting = experiment.settings.setting(key.key);
  if (experiment.swept(key.key) != nullptr) return "";
  if (key.type == KeyType::Flag) return setting.value != 0 ? "true" : "false";
  return toml_setting(setting);
}

std::string axis_toml(const Axis& axis, const Path& file) {
  std::string text = "\n[[sweep]]\n";
  if (!axis.file.empty()) {
    text += fmt::format("file = {}\n", toml_string(file.string()));
    return axis.decimal.empty() ? text : text + fmt::format("decimal = \"{}\"\n", axis.decimal);
  }
  const Column& column = axis.columns[0];
  text += fmt::format("key = {}\n", toml_string(column.name));
  if (axis.every_firm) return text + "values = \"all\"\n";
  if (axis.scale.empty()) {
    std::vector<std::string> values;
    for (std::size_t k = 0; k < column.size(); ++k)
      values.push_back(column.is_numeric() ? toml_number(column.numbers[k]) : column.labels[k]);
    return text + fmt::format("values = {}\n", toml_list(values, !column.is_numeric()));
  }
  text += fmt::format("from = {}\nto = {}\ncount = {}\nscale = \"{}\"\n", toml_number(axis.from), toml_number(axis.to),
                      axis.size(), axis.scale);
  return axis.scale == "symlog" ? text + fmt::format("linear_width = {}\n", toml_number(axis.linear_width)) : text;
}

}  // namespace

std::string toml_string(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (static_cast<unsigned char>(c) < 0x20 || c == '\x7F') {
      quoted += fmt::format("\\u{:04x}", int(c));
    } else {
      quoted += c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
    }
  }
  return quoted + '"';
}

std::string resolved_toml(const Experiment& experiment, const std::map<std::string, Path>& paths) {
  std::string text;
  std::string section;
  for (const KeyInfo& key : all_keys()) {
    const std::string value = toml_value(experiment, key, paths);
    const bool describes_a_file = key.key >= Key::File && key.key <= Key::Encoding;
    if (value.empty() || (describes_a_file && !experiment.mentions(key.key) && experiment.text(Key::File).empty()))
      continue;
    if (key.section() != section) text += fmt::format("\n[{}]\n", section = key.section());
    text += fmt::format("{} = {}\n", key.leaf(), value);
  }
  text += rules_toml(experiment);
  for (std::size_t axis = 0; axis < experiment.axes.size(); ++axis) {
    const std::string name = fmt::format("sweep.{}.file", axis);
    text += axis_toml(experiment.axes[axis], paths.contains(name) ? paths.at(name) : experiment.axes[axis].file);
  }
  for (const Shock& shock : experiment.settings.shocks) {
    text += fmt::format("\n[[shock]]\nkey = \"{}\"\n", experiment.name_of(shock.target));
    for (const auto& [leaf, names] :
         {std::pair("firms", &shock.firms), {"sectors", &shock.sectors}, {"regions", &shock.regions}}) {
      if (!names->empty()) text += fmt::format("{} = {}\n", leaf, toml_list(*names, true));
    }
    for (const ShockNumber& number : shock_numbers())
      text += fmt::format("{} = {}\n", number.name, toml_number(shock.*(number.member)));
  }
  return text;
}

}  // namespace firmnet
