// Valid programs made at random, which bend an economy without wrecking it.
#pragma once

#include <random>

#include "host/rules/names.hpp"
#include "host/support/messages.hpp"

namespace firmnet::testing {

class RandomRules {
 public:
  explicit RandomRules(unsigned seed) : engine_(seed) {}

  // A whole experiment.
  std::string text() {
    for (int index = 0; index < int(Name::Distance); ++index)
      known_.push_back({info(Name(index)).name, info(Name(index)).of_firms, index < int(Name::Z) ? -1 : index});
    for (const char* name : {"alpha", "theta", "speed", "own", "cut"}) known_.push_back({name, true, -1});
    for (const char* name : {"omega", "b", "common"}) known_.push_back({name, false, -1});
    given_ = known_.size();
    for (int k = 0, count = 1 + below(6); k < count; ++k)
      known_.push_back({fmt::format("v{}", k), below(3) > 0, below(int(Name::Distance) + 4) - 1});

    std::string rules;
    std::string initial;
    std::string series = "'price', 'level'";
    for (usable_ = given_; usable_ < known_.size(); ++usable_) {
      const Known own = known_[usable_];
      rules += fmt::format("{} = '{}'\n", own.name, bounded(formula(3, own.of_firms, own.time)));
      if (below(2) == 0)
        initial +=
            fmt::format("{} = '{}'\n", own.name, own.of_firms ? "0.1 * price + uniform() / z" : "savings + common");
      series += fmt::format(", '{}'", own.name);
    }
    for (int index = 0; index < int(Name::Count); ++index) {
      if (info(Name(index)).is_decision() && below(3) == 0) rules += decision(Name(index));
    }
    rules += fmt::format("gauge = '{}'\n", formula(2, false, int(Name::Count)));
    return fmt::format(R"(seed = {}
network = {{firms = {}, degree = 3, kind = '{}', sectors = 2}}
model = {{speed = {{uniform = [0.2, 0.4]}}, epsilon = 5, {}}}
start = {{size = 0.05, savings = 0.01}}
noise.size = {}
run = {{steps = 10, window = 6, replicas = 3, save_states = true}}
record = {{series = [{}, '{}'], measures = ['gauge']}}
parameters = {{own = {{uniform = [0.5, 1]}}, cut = 0.7, common = 0.4}}
shock = [{{key = 'parameters.cut', firms = ['f02'], size = -0.5, start = 3, duration = 2, recovery = 2}},
         {{key = '{}', size = 0.1, start = {}, duration = 3}}]
[rules]
{}[initial]
{})",
                       below(1000), 10 + below(30), pick({"regular", "erdos_renyi"}),
                       pick({"sigma = 1", "sigma = inf, lambda = 0.6", "q = 0.5, nu = 0.5", "q = inf, phi = 2",
                             "cover = 3", "cover = 2, lambda = 0.8, b = 1"}),
                       pick({"0", "0", "0.01"}), series, known_[below(int(Name::Distance))].name,
                       pick({"z", "speed", "omega", "theta", "parameters.common", "capacity"}), 1 + below(5), rules,
                       initial);
  }

 private:
  struct Known {
    std::string name;
    bool of_firms;
    int time;
  };

  int below(int count) { return int(engine_() % unsigned(count)); }
  std::string pick(std::initializer_list<const char*> choices) { return choices.begin()[below(int(choices.size()))]; }
  std::string number() { return fmt::format("{:.5f}", 0.10007 + below(1000) * 0.00113); }
  static std::string bounded(const std::string& x) { return fmt::format("rel(exp(rel(1 + ({})^2, 2)), 1.1)", x); }

  std::string decision(Name name) {
    const std::string x = bounded(formula(2, info(name).of_firms, int(name) - 1));
    const char* const form = name == Name::OutsideDemand                       ? "0.001 * (1 + {})"
                             : name == Name::Capacity                          ? "usual * (0.97 + 0.05 * {})"
                             : name == Name::Saved                             ? "usual + 0.001 * (1 + {})"
                             : info(name).use == NameInfo::Use::SignedDecision ? "usual + 0.02 * {}"
                                                                               : "usual * exp(0.05 * {})";
    return fmt::format("{} = '{}'\n", info(name).name, fmt::format(fmt::runtime(form), x));
  }

  std::string name(bool of_firms, int time) {
    while (true) {
      const auto index =
          std::size_t(below(2) == 0 ? below(int(given_)) : int(given_) + below(int(known_.size() - given_)));
      const Known& known = known_[index];
      if (known.of_firms && !of_firms) continue;
      return known.time <= time && index < usable_ && below(4) > 0 ? known.name : known.name + "[-1]";
    }
  }

  std::string formula(int depth, bool of_firms, int time) {
    if (depth == 0) return below(6) == 0 ? number() : name(of_firms, time);
    const int kind = below(10);
    if (kind == 0) {
      const std::string gather = pick({"mean", "highest", "lowest", "0.1 * sum"});
      return fmt::format("({}({}))", gather, formula(depth - 1, true, time));
    }
    if (kind == 1 && of_firms) {
      const std::string gather = pick({"suppliers", "customers"});
      return fmt::format("{}({})", gather, formula(depth - 1, true, time));
    }
    const std::string form =
        kind == 2
            ? "({0} + " + (of_firms ? pick({"normal()", "uniform()"}) : pick({"common_normal()", "common_uniform()"})) +
                  ")"
            : pick({"({0} + {1})", "({0} - {1})", "({0} * {1})", "({0} / (1 + {1}^2))", "({0} * {1} + {2})",
                    "fma({0}, {1}, {2})", "min({0}, {1})", "max({0}, {1})", "(-abs({0} - {3}))", "sqrt(1 + {0}^2)",
                    "log({3} + {0}^2)", "((1 + {0}^2)^rel(1 + {1}^2, 3))", "if({0} < {3}, {1}, {2})",
                    "({0} * ({1} >= {3} or not ({2} <= {3} and {1} != {3})))",
                    "if(common > 5, sqrt(-1 - {0}^2), {1})"});
    std::array<std::string, 3> parts;
    for (std::string& part : parts) part = formula(below(depth), of_firms, time);
    return fmt::format(fmt::runtime(form), parts[0], parts[1], parts[2], number());
  }

  std::mt19937 engine_;
  std::vector<Known> known_;
  std::size_t given_ = 0, usable_ = 0;
};

}  // namespace firmnet::testing
