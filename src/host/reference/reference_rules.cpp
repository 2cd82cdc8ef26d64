#include "host/reference/reference_rules.hpp"

#include "host/ensemble/noise_path.hpp"
#include "host/ensemble/ruled_job.hpp"

namespace firmnet {
namespace {

double either_nan(double a, double b, double otherwise) {
  return std::isnan(a) || std::isnan(b) ? not_a_number : otherwise;
}

double result_of(Operation operation, double a, double b, double c) {
  switch (operation) {
      // clang-format off
    case Operation::Multiply: return a * b;
    case Operation::Add: return a + b;
    case Operation::Subtract: return a - b;
    case Operation::Divide: return a / b;
    case Operation::Rel: return a == 0 && b == 0 ? 0 : (a - b) / (a + b);
    case Operation::Power: return std::pow(a, b);
    case Operation::Fma: return std::fma(a, b, c);
    case Operation::Negate: return -a;
    case Operation::Abs: return std::abs(a);
    case Operation::Exp: return std::exp(a);
    case Operation::Log: return std::log(a);
    case Operation::Sqrt: return std::sqrt(a);
    case Operation::Min: return either_nan(a, b, std::min(a, b));
    case Operation::Max: return either_nan(a, b, std::max(a, b));
    case Operation::If: return either_nan(a, a, a != 0 ? b : c);
    case Operation::Less: return double(a < b);
    case Operation::LessOrEqual: return double(a <= b);
    case Operation::Equal: return double(a == b);
    case Operation::Unequal: return double(a != b);
    case Operation::And: return double(a != 0 && b != 0);
    case Operation::Or: return double(a != 0 || b != 0);
    // clang-format on
    default:
      throw std::logic_error("no formula has that operation");
  }
}

double over_firms(Node::Kind kind, const std::vector<double>& values) {
  const double total = std::accumulate(values.begin(), values.end(), 0.0);
  if (kind == Node::Kind::Sum || kind == Node::Kind::Mean)
    return kind == Node::Kind::Sum ? total : total / double(values.size());
  if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) return not_a_number;
  return kind == Node::Kind::Highest ? std::ranges::max(values) : std::ranges::min(values);
}

}  // namespace

double factor_of(const TimedShock& shock, int step) {
  const double since_last_step = step - (shock.end - 1);
  if (step < shock.start || (since_last_step > 0 && shock.recovery == 0)) return 1;
  return 1 + shock.size * (since_last_step <= 0 ? 1 : std::exp(-since_last_step / shock.recovery));
}

ReferenceRules::ReferenceRules(const Member& member)
    : book(member.rules->book), lags(book.symbols.size(), Numbers(member.firms())), member_(member) {}

void ReferenceRules::begin_step(int step) {
  step_ = step;
  known_.assign(book.symbols.size(), std::nullopt);
  give(Name::Step, Numbers(member_.firms(), step));
}

const ReferenceRules::Numbers& ReferenceRules::decide(Name name, Numbers usual) {
  give(book.usual_of(name), usual);
  give(name, book[name].is_decided() ? obey(book[name]) : std::move(usual));
  return value(int(name));
}

const ReferenceRules::Numbers& ReferenceRules::value(int symbol) {
  const Symbol& own = book.symbols[symbol];
  std::optional<Numbers>& known = known_[symbol];
  if (!known) known = own.kind == Symbol::Kind::Own ? obey(own) : input(own);
  return *known;
}

void ReferenceRules::start_variables() {
  for (std::size_t symbol = 0; symbol < lags.size(); ++symbol) {
    const Symbol& own = book.symbols[symbol];
    if (own.is_lagged && own.initial.exists()) lags[symbol] = evaluate(own.initial);
  }
}

std::vector<ReferenceRules::Numbers> ReferenceRules::end_step() {
  std::vector<Numbers> next = lags;
  for (int symbol = 0; symbol < int(lags.size()); ++symbol) {
    const Symbol& own = book.symbols[symbol];
    if (own.is_lagged || (own.is_needed && own.kind == Symbol::Kind::Own)) next[symbol] = value(symbol);
  }
  return std::exchange(lags, std::move(next));
}

ReferenceRules::Numbers ReferenceRules::input(const Symbol& symbol) const {
  Numbers values = input_of(member_, symbol).spelled_out(member_.firms());
  for (const TimedShock& shock : member_.shocks) {
    for (int firm = 0; shock.target == target_of(symbol) && firm < member_.firms(); ++firm) {
      if (shock.hits(firm)) values[firm] *= factor_of(shock, step_);
    }
  }
  return values;
}

ReferenceRules::Numbers ReferenceRules::obey(const Symbol& symbol) {
  Numbers values = evaluate(symbol.rule);
  const auto fails = [&](double value) {
    return std::isnan(value) || (symbol.is_decided() && (std::isinf(value) || value < symbol.least()));
  };
  const auto first = std::ranges::find_if(values, fails);
  if (symbol.check != Symbol::Check::None && first != values.end()) {
    double& worst = symbol.check == Symbol::Check::Hard ? fault : flaw;
    worst = std::max(worst, kernels::fault_key<double>(symbol.urgency, member_.firms(), double(first - values.begin()),
                                                       std::isnan(*first) ? 1 : 0));
  }
  return values;
}

ReferenceRules::Numbers ReferenceRules::evaluate(const Expression& expression) {
  std::vector<Numbers> values;
  for (const Node& node : expression.nodes) {
    Numbers own;
    for (int firm = 0; firm < member_.firms(); ++firm)
      own.push_back(firm > 0 && !node.of_firms ? own[0] : evaluate(node, values, firm));
    values.push_back(std::move(own));
  }
  return values.back();
}

double ReferenceRules::over_links(const Numbers& values, int firm, bool of_customers) const {
  const Technique& technique = member_.technique();
  const Graph& graph = technique.graph();
  const std::vector<int>& start = of_customers ? graph.customer_start : graph.row_start;
  const double q = technique.q;
  double total = 0;
  for (int at = start[firm]; at < start[firm + 1]; ++at) {
    const int link = of_customers ? graph.customer_link[at] : at;
    const double weight =
        q == 0          ? technique.weight[link]
        : std::isinf(q) ? technique.share[link]
                        : std::pow(technique.share[link], q / (1 + q)) * std::pow(technique.weight[link], 1 / (1 + q));
    total += weight * values[of_customers ? graph.customer[at] : graph.supplier[at]];
  }
  return total;
}

double ReferenceRules::evaluate(const Node& node, const std::vector<Numbers>& earlier, int firm) {
  const auto operand = [&](int k) { return node.operands[k] < 0 ? 0 : earlier[node.operands[k]][firm]; };
  if (node.kind == Node::Kind::Number) return node.number;
  if (node.is_named()) return (node.kind == Node::Kind::Lag ? lags[node.symbol] : value(node.symbol))[firm];
  if (node.kind == Node::Kind::Apply) return result_of(node.operation, operand(0), operand(1), operand(2));
  if (node.is_over_firms()) return over_firms(node.kind, earlier[node.operands[0]]);
  if (node.is_over_links()) return over_links(earlier[node.operands[0]], firm, node.kind == Node::Kind::Customers);
  const bool is_uniform = node.operation == Operation::Uniform;
  if (member_.is_calm && step_ > 0) return is_uniform ? 0.5 : 0;
  const auto purpose = kernels::Purpose(node.stream);
  const kernels::RandomWords drawn = kernels::random_words(member_.noise_key(), purpose, firm, step_);
  const double uniform = kernels::unit_interval(drawn.word[0], drawn.word[1]);
  const double normal = kernels::standard_normal(uniform, kernels::unit_interval(drawn.word[2], drawn.word[3]));
  return given_or(member_, purpose, firm, step_, is_uniform ? uniform : normal);
}

}  // namespace firmnet
