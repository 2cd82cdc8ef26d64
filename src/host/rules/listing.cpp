#include "host/rules/listing.hpp"

#include <sstream>

#include "host/experiment/ready_sets.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

const char* owner_of(bool of_firms) { return of_firms ? "firm" : "economy"; }

std::string on_one_line(const std::string& formula) {
  std::istringstream words(formula);
  std::string line;
  for (std::string word; words >> word;) line += (line.empty() ? "" : " ") + word;
  return line;
}

std::string describe_parameter(const Experiment& experiment, int index) {
  const Setting& setting = experiment.settings.parameters[index];
  if (experiment.swept_parameter(index) != nullptr) return "swept";
  return setting.is_drawn() ? fmt::format("drawn from {} to {}", setting.value, setting.high)
                            : format_number(setting.value);
}

const char* use_of(const Symbol& symbol) {
  return symbol.is_decided() ? "decides" : symbol.feeds ? "feeds" : symbol.is_needed ? "measures" : "unused";
}

}  // namespace

std::string describe_language() {
  std::string text = "Names, in the order in which a step comes to know them. A rule can replace those marked *.\n";
  for (int index = 0; index < int(Name::Count); ++index) {
    const NameInfo& name = info(Name(index));
    text += fmt::format("{} {:<21}{:<9}{}\n", name.is_decision() ? '*' : ' ', name.name, owner_of(name.of_firms),
                        name.meaning);
  }
  for (const auto& [name, formula] : derived_names())
    text += fmt::format("  {:<21}{:<9}{}\n", name, owner_of(false), formula);
  for (const bool of_firms : {true, false}) {
    const auto keys =
        those(keys_in_formulas(), [&](const KeyInfo* key) { return (key->type == KeyType::PerFirm) == of_firms; });
    text += fmt::format("\nKeys of [model] that belong to {}:\n  {}\n", of_firms ? "a firm" : "the economy",
                        fmt::join(each(keys, [](const KeyInfo* key) { return key->leaf(); }), " "));
  }
  text += R"(
Formulas:
  usual               in a decision's rule, the model's own value
  x[-1]               x in the step before; in step 1, its formula under [initial], or 0
  arithmetic          + - * / ^
  tests               < <= > >= == != and or not if(test, a, b)
  functions           rel(a, b) min(a, b) max(a, b) abs exp log sqrt fma(a, b, c)
  over all firms      sum mean highest lowest
  over a firm's links suppliers customers
  draws               normal() uniform() common_normal() common_uniform()

Ready sets, for include = ["NAME"]:
)";
  for (const std::string& name : ready_sets()) {
    const std::string file = read_file(ready_set_file(name));
    text += fmt::format("  {:<14}{}\n", name, file.starts_with("# ") ? file.substr(2, file.find('\n') - 2) : "");
  }
  return text;
}

std::string describe_rules(const Experiment& experiment, const Rulebook& book) {
  std::string text;
  const auto add = [&](const Symbol& symbol, const char* use, const std::string& formula) {
    text += fmt::format("  {:<9}{:<10}{} = {}\n", owner_of(symbol.of_firms), use, symbol.name,
                        printable(on_one_line(formula)));
  };
  std::string heading;
  const auto under = [&](const std::string& title) {
    if (std::exchange(heading, title) != title) text += title + ":\n";
  };
  for (const Symbol& symbol : book.symbols) {
    if (symbol.kind != Symbol::Kind::Parameter) continue;
    under("Parameters");
    add(symbol, use_of(symbol), describe_parameter(experiment, symbol.index));
  }
  for (const Symbol& symbol : book.symbols) {
    if (!symbol.initial.exists()) continue;
    under("Before step 1");
    add(symbol, symbol.is_lagged ? "starts" : "unused", symbol.initial.text);
  }
  for (const int index : book.order) {
    const Symbol& symbol = book.symbols[index];
    if (index != book.until && (book.find(symbol.name) != index || !experiment.rules.contains(symbol.name))) continue;
    const Name after = symbol.known_with;
    under(after <= Name::Target          ? "In each step, as firms plan"
          : after <= Name::OutsideDemand ? "As labour is hired and goods are ordered"
          : after <= Name::PriceMove     ? "As goods are traded and priced"
                                         : "After production");
    add(symbol, index == book.until ? "stops" : use_of(symbol), symbol.rule.text);
  }
  return text.empty() ? "This experiment has no rules.\n" : text;
}

}  // namespace firmnet
