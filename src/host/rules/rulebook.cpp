#include "host/rules/rulebook.hpp"

#include <ranges>

#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

std::vector<std::string> decision_names() {
  std::vector<std::string> names;
  for (int name = 0; name < int(Name::Count); ++name) {
    if (info(Name(name)).is_decision()) names.emplace_back(info(Name(name)).name);
  }
  return names;
}

void check_own_name(const std::string& place, const std::string& name) {
  if (!is_valid_name(name)) {
    refuse("{}: \"{}\" cannot be a name. Use letters from a to z, digits and _, and none of and, or, not and usual",
           place, name);
  }
}

[[noreturn]] void refuse_rule_for(const std::string& place, Name name) {
  const bool is_price = name == Name::Price || name == Name::NextPrice;
  const bool is_level = name == Name::Level || name == Name::NextLevel;
  refuse("{}: {} follows from the model's decisions, and takes no rule. {}", place, info(name).name,
         is_price                ? "Write one for price_move"
         : is_level              ? "Write one for target"
         : name == Name::Savings ? "Write one for saved"
                                 : "Choose another name, or one of " + list_of(decision_names(), 20));
}

// Calls visit(node) for the names that a formula reads in its own step.
template <class Visit>
void each_present_name(const Expression& expression, const Visit& visit) {
  for (const Node& node : expression.nodes) {
    if (node.kind == Node::Kind::Name) visit(node);
  }
}

}  // namespace

Rulebook::Rulebook(const Experiment& experiment, const std::vector<bool>& of_firms) {
  declare_model();
  declare_own(experiment, of_firms);
  for (const std::string& name : experiment.list(Key::Measures))
    measures.push_back(listed(experiment.place(Key::Measures), "record.measures", name));
  for (const std::string& name : experiment.list(Key::Series)) {
    if (own_.contains(name) || (!has(series_names(), name) && !has(aggregate_names(), name)))
      series.push_back(listed(experiment.place(Key::Series), "record.series", name));
  }
  for (const std::string& name : experiment.watched)
    watched.push_back((built_in_.contains(name) ? built_in_ : own_).at(name));

  std::vector<int> path;
  std::vector<bool> is_done(symbols.size());
  for (int symbol = 0; symbol < int(symbols.size()); ++symbol) put_in_order(symbol, path, is_done);
  std::ranges::stable_sort(order, {}, [&](int symbol) { return symbols[symbol].known_with; });
  find_owners();
  for (const Symbol& symbol : symbols) {
    check_initial(symbol);
    if (symbol.is_decided()) check_timing(symbol);
    if (symbol.kind == Symbol::Kind::Own || symbol.of_firms) continue;
    for (const Expression* formula : {&symbol.rule, &symbol.initial}) require_economy(*formula, symbol.name);
  }
  if (until >= 0) require_economy(symbols[until].rule, "run.until");
  for (const int measure : measures) {
    if (!symbols[measure].of_firms) continue;
    refuse(
        "{0}: {1} is a firm's, and a measure is one number for the economy. Measure a rule such as mean_{1} = "
        "\"mean({1})\"",
        experiment.place(Key::Measures), symbols[measure].name);
  }
  find_uses();
}

int Rulebook::declare(Symbol symbol, std::map<std::string, int>& scope) {
  scope[symbol.name] = int(symbols.size());
  symbols.push_back(std::move(symbol));
  return int(symbols.size()) - 1;
}

void Rulebook::declare_model() {
  std::map<std::string, int> nameless;
  for (const Symbol::Kind kind : {Symbol::Kind::Model, Symbol::Kind::Usual}) {
    for (int index = 0; index < int(Name::Count); ++index) {
      const NameInfo& name = info(Name(index));
      const bool is_usual = kind == Symbol::Kind::Usual;
      declare({is_usual ? fmt::format("usual_{}", name.name) : name.name,
               kind,
               index,
               name.of_firms,
               {},
               {},
               index < int(Name::Z) ? Name::Step : Name(index)},
              is_usual ? nameless : built_in_);
    }
  }
  for (const KeyInfo* key : keys_in_formulas())
    declare({key->leaf(), Symbol::Kind::Key, int(key->key), key->type == KeyType::PerFirm}, built_in_);
  for (const auto& [name, formula] : derived_names()) {
    const int symbol = declare({name, Symbol::Kind::Own, 0, false, parse_expression(name, formula, name)}, built_in_);
    resolve(symbol, symbols[symbol].rule, false);
  }
}

void Rulebook::declare_own(const Experiment& experiment, const std::vector<bool>& of_firms) {
  const auto is_of_the_step = [&](const std::string& name) {
    return built_in_.contains(name) && built_in_.at(name) < int(Name::Distance);
  };
  const auto declare_users = [&](Symbol symbol, const std::string& place) {
    check_own_name(place, symbol.name);
    if (own_.contains(symbol.name)) refuse("{}: {} is also a parameter. Rename one", place, symbol.name);
    if (built_in_.contains(symbol.name) && symbols[built_in_.at(symbol.name)].kind == Symbol::Kind::Key)
      warn("{0}: formulas will see your {1}, and the model itself keeps model.{1}", place, symbol.name);
    return declare(std::move(symbol), own_);
  };
  for (int index = 0; index < int(experiment.parameters.size()); ++index) {
    const auto& [name, origin] = experiment.parameters[index];
    if (is_of_the_step(name)) refuse("{}: {} is a name of the model's. Choose another", origin.place, name);
    declare_users({name, Symbol::Kind::Parameter, index, of_firms[index]}, origin.place);
  }
  std::vector<std::pair<int, Expression Symbol::*>> written;
  std::size_t nodes = 0;
  const auto write = [&](int symbol, Expression Symbol::*part, const std::string& label, const Written& text) {
    symbols[symbol].*part = parse_expression(label, text.formula, text.origin.place);
    written.emplace_back(symbol, part);
    if ((nodes += (symbols[symbol].*part).nodes.size()) > limits::formula_terms)
      refuse("{}: the formulas pass the limit of {} terms in all. Use fewer", text.origin.place, limits::formula_terms);
  };
  for (const auto& [name, text] : experiment.rules) {
    if (is_of_the_step(name) && !info(Name(find(name))).is_decision())
      refuse_rule_for(text.origin.place, Name(find(name)));
    write(is_of_the_step(name) ? find(name) : declare_users({name, Symbol::Kind::Own, 0}, text.origin.place),
          &Symbol::rule, name, text);
  }
  for (const auto& [name, text] : experiment.initial)
    write(listed(text.origin.place, "[initial]", name), &Symbol::initial, "initial." + name, text);
  if (const std::string formula = experiment.text(Key::Until); !formula.empty()) {
    until = declare({"run.until", Symbol::Kind::Own, 0}, built_in_);
    built_in_.erase("run.until");
    write(until, &Symbol::rule, "until", {formula, {experiment.place(Key::Until)}});
  }
  for (const auto& [symbol, part] : written) {
    Expression& formula = symbols[symbol].*part;
    resolve(part == &Symbol::rule ? symbol : -1, formula, true);
    // So that --set can take a rule away.
    if (formula.nodes.size() == 1 && formula.nodes[0].kind == Node::Kind::Name && formula.nodes[0].name == "usual")
      formula = {};
  }
}

int Rulebook::find(const std::string& name) const {
  return own_.contains(name) ? own_.at(name) : built_in_.contains(name) ? built_in_.at(name) : -1;
}

std::vector<std::string> Rulebook::known_names() const {
  std::vector<std::string> names;
  for (const auto* scope : {&own_, &built_in_}) {
    for (const auto& entry : *scope) names.push_back(entry.first);
  }
  return names;
}

int Rulebook::listed(const std::string& place, const char* key, const std::string& name) const {
  if (find(name) < 0) {
    std::vector<std::string> names = known_names();
    if (std::string_view(key) == "record.series")
      names.insert(names.end(), series_names().begin(), series_names().end());
    refuse("{}: \"{}\" is unknown. Did you mean \"{}\"? firmnet rules lists the names that {} takes", place, name,
           nearest(name, names), key);
  }
  return find(name);
}

void Rulebook::refuse_unknown(const Expression& expression, const Node& node) const {
  const std::string leaf = node.name.substr(node.name.rfind('.') + 1);
  const KeyInfo* const key = find_key("model." + leaf);
  std::vector<std::string> names = known_names();
  names.emplace_back("usual");
  expression.refuse_at(
      node.span,
      find(leaf) >= 0 ? fmt::format("a formula knows this by its last name. Write {}", leaf)
      : key != nullptr && key->is_per_link()
          ? fmt::format("model.{} belongs to a link, not to a firm. suppliers(x) and customers(x) sum over links", leaf)
          : fmt::format("the name {} is unknown. Did you mean {}? A number of your own goes under [parameters]",
                        node.name, nearest(node.name, names)));
}

void Rulebook::resolve(int owner, Expression& expression, bool is_users) {
  for (Node& node : expression.nodes) {
    if (!node.is_named()) continue;
    if (node.name != "usual") {
      node.symbol = is_users ? find(node.name) : built_in_.at(node.name);
      if (node.symbol < 0) refuse_unknown(expression, node);
    } else if (owner >= 0 && symbols[owner].kind == Symbol::Kind::Model) {
      node.symbol = usual_of(Name(owner));
    } else if (owner >= 0 && built_in_.contains(symbols[owner].name)) {
      expression.refuse_at(node.span,
                           fmt::format("{} is no decision, so it has no usual value. A shock can change a key, "
                                       "and the decisions are {}",
                                       symbols[owner].name, list_of(decision_names(), 20)));
    } else {
      expression.refuse_at(node.span,
                           owner < 0 || owner == until
                               ? "only the rule of a decision has a usual value. Name what you mean"
                               : fmt::format("{} is no decision, so it has no usual value. Did you mean a rule for {}?",
                                             symbols[owner].name, nearest(symbols[owner].name, decision_names())));
    }
  }
}

// A decision has its place in the step, so a circle through one is a matter of timing.
void Rulebook::put_in_order(int symbol, std::vector<int>& path, std::vector<bool>& is_done) {
  Symbol& own = symbols[symbol];
  if (is_done[symbol] || !own.rule.exists()) return;
  path.push_back(symbol);
  each_present_name(own.rule, [&](const Node& node) {
    if (const auto first = std::ranges::find(path, node.symbol); first != path.end()) {
      const auto names = each(std::span(first, path.end()), [&](int step) { return symbols[step].name; });
      own.rule.refuse_at(
          node.span,
          fmt::format("these rules go in a circle: {0} -> {1}. Write {1}[-1] for its value in the step before{2}",
                      fmt::join(names, " -> "), node.name,
                      node.symbol == symbol && own.is_decided() ? ", or usual for the model's own" : ""));
    }
    put_in_order(node.symbol, path, is_done);
    if (own.kind == Symbol::Kind::Own) own.known_with = std::max(own.known_with, symbols[node.symbol].known_with);
  });
  path.pop_back();
  is_done[symbol] = true;
  order.push_back(symbol);
}

void Rulebook::check_timing(const Symbol& decision) const {
  each_present_name(decision.rule, [&](const Node& node) {
    const Symbol& used = symbols[node.symbol];
    if (used.known_with < decision.known_with || used.kind == Symbol::Kind::Usual) return;
    std::string chain = used.name;
    for (const Symbol* link = &used; link->kind == Symbol::Kind::Own;) {
      const Symbol* const user = link;
      each_present_name(user->rule, [&](const Node& inner) {
        if (symbols[inner.symbol].known_with == used.known_with) link = &symbols[inner.symbol];
      });
      chain += (user == &used ? " uses " : ", which uses ") + link->name;
    }
    decision.rule.refuse_at(
        node.span,
        fmt::format("{}{} is not yet known when {} is decided. Write {}[-1] for its value in the step before", chain,
                    used.kind == Symbol::Kind::Own ? ", which" : "", decision.name, node.name));
  });
}

void Rulebook::check_initial(const Symbol& symbol) const {
  for (const Node& node : symbol.initial.nodes) {
    if (!node.is_named()) continue;
    const Symbol& used = symbols[node.symbol];
    const bool is_given = used.kind != Symbol::Kind::Own && used.known_with <= Name::Z && !used.is(Name::Step);
    if (node.kind == Node::Kind::Name && is_given) continue;
    symbol.initial.refuse_at(node.span,
                             "this is not known before step 1. Use parameters, keys, firms, savings, price, "
                             "level, own_stock, z or the equilibrium's values");
  }
}

// Lags can pass a firm's value round a loop, so this goes on until nothing changes.
void Rulebook::find_owners() {
  for (bool has_changed = true; std::exchange(has_changed, false);) {
    const auto update = [&](Symbol& symbol, Expression& formula) {
      for (Node& node : formula.nodes) {
        const auto is_of_firms = [&](int operand) { return operand >= 0 && formula.nodes[operand].of_firms; };
        node.of_firms = node.is_named()
                            ? symbols[node.symbol].of_firms
                            : node.is_over_links() || node.kind == Node::Kind::Draw ||
                                  (!node.is_over_firms() && std::ranges::any_of(node.operands, is_of_firms));
      }
      if (symbol.kind == Symbol::Kind::Own && !symbol.of_firms && formula.exists() && formula.nodes.back().of_firms)
        has_changed = symbol.of_firms = true;
    };
    for (Symbol& symbol : symbols) update(symbol, symbol.initial);
    for (const int symbol : order) update(symbols[symbol], symbols[symbol].rule);
  }
}

void Rulebook::require_economy(const Expression& expression, const std::string& what) const {
  if (!expression.exists() || !expression.nodes.back().of_firms) return;
  const Node* culprit = &expression.nodes.back();
  while (culprit->kind == Node::Kind::Apply) {
    culprit = &expression.nodes[*std::ranges::find_if(
        culprit->operands, [&](int operand) { return operand >= 0 && expression.nodes[operand].of_firms; })];
  }
  const bool is_parameter = culprit->is_named() && symbols[culprit->symbol].kind == Symbol::Kind::Parameter;
  expression.refuse_at(culprit->span,
                       fmt::format("{} is one number for the economy, and this is a firm's{}. {}", what,
                                   is_parameter ? ", since it is drawn, read or shocked by firm" : "",
                                   culprit->kind == Node::Kind::Draw ? "Use common_normal() or common_uniform()"
                                                                     : "Put it in sum, mean, highest or lowest"));
}

void Rulebook::spread(std::vector<int> roots, bool Symbol::*flag) {
  while (!roots.empty()) {
    Symbol& symbol = symbols[roots.back()];
    roots.pop_back();
    if (std::exchange(symbol.*flag, true)) continue;
    for (const Node& node : symbol.rule.nodes) {
      if (!node.is_named()) continue;
      roots.push_back(node.symbol);
      if (node.kind != Node::Kind::Lag) continue;
      symbols[node.symbol].is_lagged = true;
      for (const Node& first : symbols[node.symbol].initial.nodes) {
        if (first.is_named()) roots.push_back(first.symbol);
      }
    }
  }
}

// The unused side of an `if` may be NaN, so what only those sides use is not checked.
void Rulebook::add_checks(std::vector<int> roots, Symbol::Check check) {
  while (!roots.empty()) {
    Symbol& symbol = symbols[roots.back()];
    roots.pop_back();
    if (!symbol.rule.exists() || symbol.check != Symbol::Check::None) continue;
    symbol.check = check;
    const std::vector<Node>& nodes = symbol.rule.nodes;
    for (std::vector<int> open{int(nodes.size()) - 1}; !open.empty();) {
      const Node& node = nodes[open.back()];
      open.pop_back();
      if (node.is_named()) roots.push_back(node.symbol);
      for (int k = 0; k < (node.operation == Operation::If ? 1 : 3) && node.operands[k] >= 0; ++k)
        open.push_back(node.operands[k]);
    }
  }
}

void Rulebook::find_uses() {
  std::vector<int> roots = those(order, [&](int symbol) { return symbols[symbol].is_decided(); });
  spread(roots, &Symbol::feeds);
  for (const Symbol& symbol : symbols) {
    for (const Node& node : symbol.rule.nodes) {
      if (symbol.feeds && node.symbol == int(Name::Distance))
        symbol.rule.refuse_at(node.span,
                              "distance can be measured, but no decision can use it. Compare price or level "
                              "with equilibrium_price or equilibrium_level");
    }
  }
  if (until >= 0) roots.push_back(until);
  add_checks(roots, Symbol::Check::Hard);
  add_checks(measures, Symbol::Check::Soft);
  roots.insert(roots.end(), measures.begin(), measures.end());
  spread(roots, &Symbol::is_judged);
  roots.insert(roots.end(), series.begin(), series.end());
  spread(roots, &Symbol::is_needed);
  has_own_work_ = !is_empty();
  spread(watched, &Symbol::is_needed);
  for (const int symbol : watched) {
    if (!has(series, symbol)) series.push_back(symbol);
  }
  for (const int symbol : std::views::reverse(order)) {
    if (symbols[symbol].check != Symbol::Check::None) symbols[symbol].urgency = ++checks;
  }
}

bool Rulebook::has_draws(bool Symbol::*flag) const {
  const auto is_draw = [](const Node& node) { return node.stream != 0; };
  return std::ranges::any_of(
      symbols, [&](const Symbol& symbol) { return symbol.*flag && std::ranges::any_of(symbol.rule.nodes, is_draw); });
}

// A variable that feeds a decision is watched until it rests. Any other is not, since measuring must change nothing.
bool Rulebook::needs_every_step() const {
  const auto remembers = [](const Symbol& symbol) {
    return symbol.is_judged && !symbol.feeds && symbol.is_lagged && symbol.kind == Symbol::Kind::Own;
  };
  return (*this)[Name::Step].is_judged || has_draws(&Symbol::is_judged) || std::ranges::any_of(symbols, remembers);
}

std::string Rulebook::deciding_text() const {
  std::string text;
  for (const Symbol& symbol : symbols) {
    if (symbol.feeds && symbol.rule.exists()) text += fmt::format("{}={};", symbol.name, symbol.rule.text);
  }
  return text;
}

void warn_of_unused_rules(const Experiment& experiment, const Rulebook& book) {
  const auto symbol = [&](const std::string& name) -> const Symbol& { return book.symbols[book.find(name)]; };
  for (const auto& [name, text] : experiment.rules) {
    if (text.origin.is_ready_made || symbol(name).is_needed || symbol(name).kind == Symbol::Kind::Model) continue;
    const std::string decision = nearest(name, decision_names());
    warn("{}: nothing uses the rule {}. {}", text.origin.place, name,
         edit_distance(name, decision) <= int(name.size()) / 4
             ? fmt::format("Did you mean the decision {}?", decision)
             : "List it in record.measures or record.series, or use it in a decision");
  }
  for (const auto& [name, text] : experiment.initial) {
    if (!text.origin.is_ready_made && !symbol(name).is_lagged)
      warn("{0}: nothing uses {1}[-1], so [initial] has no effect on {1}", text.origin.place, name);
  }
  for (int index = 0; index < int(experiment.parameters.size()); ++index) {
    const auto& [name, origin] = experiment.parameters[index];
    if (!symbol(name).is_needed && (!origin.is_ready_made || experiment.swept_parameter(index) != nullptr))
      warn("{}: no rule that runs uses parameters.{}, so it has no effect", origin.place, name);
  }
}

}  // namespace firmnet
