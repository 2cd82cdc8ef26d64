// An experiment's rules with every name resolved and every mistake refused. Both the compiler and the reference back
// end work from this.
#pragma once

#include <set>

#include "host/experiment/experiment.hpp"
#include "host/rules/expression.hpp"
#include "host/rules/names.hpp"

namespace firmnet {

struct Symbol {
  enum class Kind : std::uint8_t { Model, Usual, Key, Parameter, Own };
  // What a value out of range does: nothing, spoil a measure, or end the member.
  enum class Check : std::uint8_t { None, Soft, Hard };

  std::string name;
  Kind kind;
  int index;  // a Name for the first two kinds, a Key, or a parameter's place
  bool of_firms = false;
  Expression rule = {}, initial = {};
  Name known_with = Name::Step;  // the last of the model's names that it needs in its own step
  bool feeds = false;            // a decision, now or later
  bool is_judged = false;        // members.csv depends on it
  bool is_needed = false;        // that, or a series does
  bool is_lagged = false;        // by one that is needed
  Check check = Check::None;
  int urgency = 0;  // of its check, from 1. The earlier it is computed, the higher

  [[nodiscard]] bool is(Name model) const { return kind == Kind::Model && index == int(model); }
  [[nodiscard]] bool is_decided() const { return kind == Kind::Model && rule.exists(); }
  // The least that a check lets pass.
  [[nodiscard]] double least() const {
    return kind == Kind::Model && info(Name(index)).use == NameInfo::Use::Decision ? 0 : -infinity;
  }
};

class Rulebook {
 public:
  // `of_firms` says for each parameter whether firms may differ in it.
  Rulebook(const Experiment& experiment, const std::vector<bool>& of_firms);

  // The model's names come first, in their order.
  std::vector<Symbol> symbols;
  std::vector<int> order;  // those with a rule, each after all that it needs in its own step
  int until = -1;
  std::vector<int> measures;
  std::vector<int> series;   // those that the model does not record by itself
  std::vector<int> watched;  // the experiment's, which are among those
  int checks = 0;

  [[nodiscard]] const Symbol& operator[](Name name) const { return symbols[int(name)]; }
  // -1 if there is none.
  [[nodiscard]] int find(const std::string& name) const;
  [[nodiscard]] int usual_of(Name decision) const { return int(Name::Count) + int(decision); }

  [[nodiscard]] bool is_empty() const { return std::ranges::none_of(symbols, &Symbol::is_needed); }
  // Whether the user asked for any, besides what a command watches.
  [[nodiscard]] bool has_own_work() const { return has_own_work_; }
  [[nodiscard]] bool decides() const { return std::ranges::any_of(symbols, &Symbol::is_decided); }
  [[nodiscard]] bool decides_at_random() const { return has_draws(&Symbol::feeds); }
  // Whether an economy that stands still may yet change, or give other measures later.
  [[nodiscard]] bool needs_every_step() const;
  // The rules that decide, as text.
  [[nodiscard]] std::string deciding_text() const;

 private:
  void declare_model();
  void declare_own(const Experiment& experiment, const std::vector<bool>& of_firms);
  int declare(Symbol symbol, std::map<std::string, int>& scope);
  void resolve(int owner, Expression& expression, bool is_users);
  [[noreturn]] void refuse_unknown(const Expression& expression, const Node& node) const;
  int listed(const std::string& place, const char* key, const std::string& name) const;
  void put_in_order(int symbol, std::vector<int>& path, std::vector<bool>& is_done);
  void check_timing(const Symbol& decision) const;
  void check_initial(const Symbol& symbol) const;
  void find_owners();
  void require_economy(const Expression& expression, const std::string& what) const;
  void find_uses();
  void spread(std::vector<int> roots, bool Symbol::*flag);
  void add_checks(std::vector<int> roots, Symbol::Check check);
  [[nodiscard]] bool has_draws(bool Symbol::*flag) const;
  [[nodiscard]] std::vector<std::string> known_names() const;

  std::map<std::string, int> built_in_, own_;  // the second hides the first
  bool has_own_work_ = false;
};

// Warns of rules, parameters and initial values that nothing uses.
void warn_of_unused_rules(const Experiment& experiment, const Rulebook& book);

}  // namespace firmnet
