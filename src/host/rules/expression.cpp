// A parser by recursive descent. No library is used, since each error here knows which slip is the likely one.
#include "host/rules/expression.hpp"

#include <xxhash.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

struct Function {
  Node::Kind kind;
  int arguments;
  Operation operation = Operation::Copy;
};

const std::map<std::string, Function>& functions() {
  using enum Node::Kind;
  static const std::map<std::string, Function> table{{"if", {Apply, 3, Operation::If}},
                                                     {"rel", {Apply, 2, Operation::Rel}},
                                                     {"min", {Apply, 2, Operation::Min}},
                                                     {"max", {Apply, 2, Operation::Max}},
                                                     {"abs", {Apply, 1, Operation::Abs}},
                                                     {"exp", {Apply, 1, Operation::Exp}},
                                                     {"log", {Apply, 1, Operation::Log}},
                                                     {"sqrt", {Apply, 1, Operation::Sqrt}},
                                                     {"fma", {Apply, 3, Operation::Fma}},
                                                     {"sum", {Sum, 1}},
                                                     {"mean", {Mean, 1}},
                                                     {"highest", {Highest, 1}},
                                                     {"lowest", {Lowest, 1}},
                                                     {"suppliers", {Suppliers, 1}},
                                                     {"customers", {Customers, 1}},
                                                     {"normal", {Draw, 0, Operation::Normal}},
                                                     {"uniform", {Draw, 0, Operation::Uniform}},
                                                     {"common_normal", {CommonDraw, 0, Operation::Normal}},
                                                     {"common_uniform", {CommonDraw, 0, Operation::Uniform}}};
  return table;
}

bool is_figure(char c) { return c >= '0' && c <= '9'; }
bool is_of_a_name(char c) { return is_figure(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
bool continues_a_character(char c) { return (c & 0xC0) == 0x80; }
bool is_connective(std::string_view word) { return word == "and" || word == "or" || word == "not"; }

// What other languages and word processors write.
std::string usual_spelling(const std::string& token) {
  static const std::map<std::string, std::string> spellings{
      {"**", "^"},  {"=", "=="},  {"&&", "and"}, {"&", "and"}, {"||", "or"}, {"|", "or"},
      {"!", "not"}, {"<>", "!="}, {"=<", "<="},  {"=>", ">="}, {"−", "-"},   {"–", "-"},
      {"×", "*"},   {"·", "*"},   {"÷", "/"},    {"≤", "<="},  {"≥", ">="},  {"≠", "!="},
      {"²", "^2"},  {";", ","},   {"{", "("},    {"}", ")"},   {"[", "("},   {"?", "if(test, a, b)"}};
  return spellings.contains(token) ? spellings.at(token) : "";
}

class Parser {
 public:
  explicit Parser(Expression& made) : made_(made), text_(made.text) { advance(); }

  void parse() {
    if (token_.empty()) made_.refuse_at(span_, "the formula is empty. Write one, or remove the line");
    either();
    if (token_ == ")") made_.refuse_at(span_, "this bracket was never opened. Remove it, or add a (");
    if (!token_.empty()) refuse_token("an operator, such as + or *");
  }

 private:
  void advance() {
    last_end_ = span_.end;
    std::size_t at = span_.end;
    while (at < text_.size() && std::string_view(" \t\r\n").find(text_[at]) != std::string_view::npos) ++at;
    const std::size_t begin = at;
    const auto next = [&](std::size_t ahead = 0) { return at + ahead < text_.size() ? text_[at + ahead] : '\0'; };
    const auto skip = [&](const auto& passes) {
      while (passes(next())) ++at;
    };
    if (is_figure(next()) || (next() == '.' && is_figure(next(1)))) {
      skip([](char c) { return is_figure(c) || c == '.'; });
      const std::size_t sign = next(1) == '+' || next(1) == '-' ? 1 : 0;
      if ((next() == 'e' || next() == 'E') && is_figure(next(1 + sign))) at += 1 + sign;
      skip(is_figure);
    } else if (is_of_a_name(next())) {
      skip([](char c) { return is_of_a_name(c) || c == '.'; });
    } else if (at < text_.size()) {
      const std::string pair = text_.substr(at, 2);
      const bool is_pair =
          pair == "<=" || pair == ">=" || pair == "==" || pair == "!=" || !usual_spelling(pair).empty();
      at += is_pair ? pair.size() : 1;
      skip(continues_a_character);
    }
    span_ = {int(begin), int(at)};
    token_ = text_.substr(begin, at - begin);
    for (char& c : token_) c = c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
  }

  bool accept(std::string_view wanted) {
    if (token_ != wanted) return false;
    advance();
    return true;
  }

  [[noreturn]] void refuse_token(const char* wanted) const {
    if (token_.empty()) made_.refuse_at(span_, fmt::format("the formula ends too soon. Add {}", wanted));
    if (const std::string spelling = usual_spelling(token_); !spelling.empty())
      made_.refuse_at(span_, fmt::format("a formula has no {}. Write {}", token_, spelling));
    if (has_decimal_comma(span_.begin)) made_.refuse_at(span_, "a formula has no decimal comma. Write a point");
    made_.refuse_at(span_, fmt::format("{} cannot come here. Write {}", printable(token_), wanted));
  }

  [[nodiscard]] bool has_decimal_comma(int at) const {
    return at > 0 && text_[at] == ',' && is_figure(text_[at - 1]) && is_figure(text_[at + 1]);
  }

  int add(Node node) {
    made_.nodes.push_back(std::move(node));
    return int(made_.nodes.size()) - 1;
  }
  int apply(Operation operation, int begin, int a, int b = -1) {
    return add({Node::Kind::Apply, {begin, last_end_}, operation, {a, b, -1}});
  }

  int chain(int (Parser::*operand)(), std::initializer_list<std::pair<std::string_view, Operation>> operators) {
    const int begin = span_.begin;
    for (int left = (this->*operand)();;) {
      const auto* const found =
          std::ranges::find_if(operators, [&](const auto& known) { return known.first == token_; });
      if (found == operators.end()) return left;
      advance();
      const int right = (this->*operand)();
      left = apply(found->second, begin, left, right);
    }
  }

  int nested(int (Parser::*inner)()) {
    if (++depth_ > limits::formula_depth) {
      made_.refuse_at(span_, fmt::format("the formula nests deeper than the limit of {}. Give a part a name of its own",
                                         limits::formula_depth));
    }
    const int node = (this->*inner)();
    --depth_;
    return node;
  }

  int either() { return chain(&Parser::both, {{"or", Operation::Or}}); }
  int both() { return chain(&Parser::denial, {{"and", Operation::And}}); }
  int terms() { return chain(&Parser::factors, {{"+", Operation::Add}, {"-", Operation::Subtract}}); }
  int factors() { return chain(&Parser::with_sign, {{"*", Operation::Multiply}, {"/", Operation::Divide}}); }

  int denial() {
    const Excerpt word = span_;
    if (!accept("not")) return comparison();
    const int denied = nested(&Parser::denial);
    return apply(Operation::Equal, word.begin, denied, add({Node::Kind::Number, word}));
  }

  int comparison() {
    static const std::map<std::string, Operation> tests{{"<", Operation::Less},   {"<=", Operation::LessOrEqual},
                                                        {">", Operation::Less},   {">=", Operation::LessOrEqual},
                                                        {"==", Operation::Equal}, {"!=", Operation::Unequal}};
    const int begin = span_.begin;
    const int left = terms();
    const std::string test = token_;
    if (!tests.contains(test)) return left;
    advance();
    const int right = terms();
    if (tests.contains(token_)) made_.refuse_at(span_, "tests do not chain. Write a < b and b < c");
    return test[0] == '>' ? apply(tests.at(test), begin, right, left) : apply(tests.at(test), begin, left, right);
  }

  int with_sign() {
    const int begin = span_.begin;
    if (accept("+")) return nested(&Parser::with_sign);
    if (accept("-")) return apply(Operation::Negate, begin, nested(&Parser::with_sign));
    const int base = atom();
    if (token_ == "[")
      made_.refuse_at(span_, "only a name has a lag, and only of one step. Give this part a name, and lag that");
    return accept("^") ? apply(Operation::Power, begin, base, nested(&Parser::with_sign)) : base;
  }

  void close(Excerpt opening) {
    if (token_.empty()) made_.refuse_at(opening, "this bracket is never closed. Add a )");
    if (!accept(")")) refuse_token("an operator, or )");
  }

  int atom() {
    const Excerpt span = span_;
    const std::string token = token_;
    if (accept("(")) {
      const int inner = nested(&Parser::either);
      close(span);
      return inner;
    }
    if (token.empty() || is_connective(token) || token == "." || !(is_of_a_name(token[0]) || token[0] == '.'))
      refuse_token("a number, a name or a (");
    advance();
    if (!is_figure(token[0]) && token[0] != '.') return token_ == "(" ? call(token, span) : named(token, span);
    const double number = std::ranges::count(token, '.') > 1 ? NAN : parse_number(token).value_or(NAN);
    if (!std::isfinite(number)) made_.refuse_at(span, "this is no finite number. Write it as 0.5 or 2e-3");
    return add({.kind = Node::Kind::Number, .span = span, .number = number});
  }

  int named(const std::string& name, Excerpt span) {
    const Excerpt bracket = span_;
    if (!accept("[")) return add({.kind = Node::Kind::Name, .span = span, .name = name});
    if (!accept("-") || !accept("1") || !accept("]")) {
      made_.refuse_at({bracket.begin, span_.end},
                      fmt::format("the only lag is {0}[-1]. For two steps, give {0}[-1] a name, and lag that", name));
    }
    return add({.kind = Node::Kind::Lag, .span = {span.begin, last_end_}, .name = name});
  }

  [[nodiscard]] const Function& function_named(const std::string& name, Excerpt span) const {
    if (functions().contains(name)) return functions().at(name);
    static const std::map<std::string, std::string> synonyms{
        {"ln", "log"},       {"pow", "a^b"},      {"where", "if"},    {"avg", "mean"},
        {"average", "mean"}, {"rand", "uniform"}, {"randn", "normal"}};
    const std::vector<std::string> known = each(functions(), [](const auto& entry) { return entry.first; });
    made_.refuse_at(span, fmt::format("there is no function {}. Did you mean {}, or a product with *? There are {}",
                                      name, synonyms.contains(name) ? synonyms.at(name) : nearest(name, known),
                                      list_of(known, known.size())));
  }

  int call(const std::string& name, Excerpt span) {
    const Function& function = function_named(name, span);
    const Excerpt opening = span_;
    advance();
    std::vector<int> arguments;
    bool may_have_decimal_comma = false;
    for (bool has_more = token_ != ")"; has_more; has_more = accept(",")) {
      arguments.push_back(nested(&Parser::either));
      may_have_decimal_comma = may_have_decimal_comma || has_decimal_comma(span_.begin);
    }
    close(opening);
    Node node{function.kind, {span.begin, last_end_}, function.operation};
    if (int(arguments.size()) != function.arguments) {
      const bool is_extreme = function.operation == Operation::Min || function.operation == Operation::Max;
      made_.refuse_at(node.span, fmt::format("{} takes {} argument{}, and has {}. {}", name, function.arguments,
                                             function.arguments == 1 ? "" : "s", arguments.size(),
                                             may_have_decimal_comma                ? "Write decimals with a point"
                                             : is_extreme && arguments.size() == 1 ? "Over firms, use highest or lowest"
                                             : function.arguments == 0 ? "Scale and shift its result instead"
                                                                       : "Check its commas and brackets"));
    }
    std::ranges::copy(arguments, node.operands.begin());
    // The top bit keeps it apart from the model's own streams.
    if (arguments.empty())
      node.stream = unsigned(XXH3_64bits_withSeed(made_.label.data(), made_.label.size(), draws_++)) | 1U << 31;
    return add(std::move(node));
  }

  Expression& made_;
  const std::string& text_;
  std::string token_;  // empty at the end
  Excerpt span_;
  int last_end_ = 0, depth_ = 0, draws_ = 0;
};

}  // namespace

void Expression::refuse_at(Excerpt span, const std::string& message) const {
  constexpr int context = 50;
  const auto whole_character = [&](int at) {
    at = std::clamp(at, 0, int(text.size()));
    while (at > 0 && continues_a_character(text[at])) --at;
    return at;
  };
  const auto part = [&](int begin, int end) {
    std::string piece = text.substr(begin, end - begin);
    std::ranges::replace(piece, '\t', ' ');
    return printable(piece);
  };
  const auto width = [](const std::string& shown) {
    return std::ranges::count_if(shown, std::not_fn(continues_a_character));
  };
  const int first = whole_character(span.begin - context);
  const int marked_end = whole_character(std::min(span.end, span.begin + context));
  const int last = whole_character(marked_end + context);
  const std::string before = fmt::format("  {} = \"{}{}", label, first > 0 ? "..." : "", part(first, span.begin));
  const std::string marked = part(span.begin, marked_end);
  refuse("{}: {}\n{}{}{}{}\"\n{}{}", place, message, before, marked, part(marked_end, last),
         last < int(text.size()) ? "..." : "", std::string(width(before), ' '),
         std::string(std::max<std::ptrdiff_t>(width(marked), 1), '^'));
}

Expression parse_expression(std::string label, std::string text, std::string place) {
  Expression made{std::move(label), std::move(text), std::move(place), {}};
  if (int(made.text.size()) > limits::formula_bytes) {
    refuse("{}: {} is longer than the limit of {} characters. Give its parts names of their own", made.place,
           made.label, limits::formula_bytes);
  }
  Parser(made).parse();
  return made;
}

bool is_valid_name(std::string_view name) {
  return !name.empty() && !is_figure(name[0]) && std::ranges::all_of(name, is_of_a_name) && !is_connective(name) &&
         name != "usual";
}

}  // namespace firmnet
