#include "host/tables/hints.hpp"

#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {

Experiment with_hints(Experiment given, const Hints& more) {
  for (const auto& [key, value] : more) {
    given.places[key] = flag_name(key);
    if (info(key).type == KeyType::List) {
      given.lists[key].push_back(value);
    } else if (info(key).type < KeyType::Choice) {
      given.settings.set(key, parse_number(value).value_or(1));
    } else {
      given.texts[key] = value;
    }
  }
  return given;
}

std::string inspect_command(const Experiment& hints) {
  std::string command = "firmnet inspect " + shell_path(hints.text(Key::File));
  const auto add = [&](const std::string& flag, const std::string& value) {
    command += " " + flag + (value.starts_with('-') ? "=" : " ") + shell_word(value);
  };
  if (const std::string kind = hints.text(Key::NetworkKind); kind == "edges" || hints.is_calibrated())
    add("--kind", kind);
  for (const KeyInfo& key : all_keys()) {
    if (key.key < Key::Sheet || key.key > Key::Encoding || !hints.asks_for(key.key)) continue;
    if (key.type == KeyType::List) {
      for (const std::string& item : hints.list(key.key)) add(flag_name(key.key), item);
    } else if (key.type == KeyType::Flag) {
      command += hints.settings.on(key.key) ? " " + flag_name(key.key) : " --set " + key.name + "=false";
    } else {
      add(flag_name(key.key), key.is_numeric() ? format_number(hints.settings[key.key]) : hints.text(key.key));
    }
  }
  return command;
}

bool gives_output(const Experiment& hints) {
  return hints.settings.given(Key::OutputRow) || hints.mentions(Key::OutputColumn) ||
         hints.text(Key::Output) != "auto" || hints.mentions(Key::OutputFile) || hints.mentions(Key::FinalDemandFile);
}

int given_output_line(const Grid& grid, const Experiment& hints, bool of_rows) {
  if (!of_rows) return parse_column(hints.text(Key::OutputColumn)).value_or(-1);
  return hints.settings.given(Key::OutputRow) ? grid.row_at_line(int(hints.settings[Key::OutputRow])) : -1;
}

TextOptions text_options(const Experiment& hints) {
  return {hints.text(Key::Encoding), hints.text(Key::Delimiter),
          hints.text(Key::Decimal) == "auto" ? "" : hints.text(Key::Decimal)};
}

Grid read_side_file(const Experiment& hints, Key key, const SheetChoice& choice) {
  TextOptions options = text_options(hints);
  options.delimiter.clear();
  return read_sheet(hints.text(key), options, choice);
}

std::string flag_name(Key key) {
  std::string flag = "--" + info(key).leaf();
  std::ranges::replace(flag, '_', '-');
  return flag;
}

std::string option_name(Key key) { return fmt::format("{} ({})", info(key).name, flag_name(key)); }

}  // namespace firmnet
