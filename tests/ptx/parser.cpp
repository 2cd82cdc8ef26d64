#include <algorithm>
#include <charconv>
#include <utility>

#include "device/device.hpp"
#include "ptx/program.hpp"

namespace firmnet::ptx {
namespace {

[[noreturn]] void reject(const std::string& problem, std::string_view text) {
  throw device::Failure(cudaErrorInvalidPtx, "PTX runner: " + problem + ": " + std::string(text.substr(0, 200)));
}

bool is_word_character(char c) { return std::isalnum(c) != 0 || c == '_' || c == '$' || c == '%' || c == '.'; }

class Tokens {
 public:
  explicit Tokens(std::string_view text) : rest_(text) { skip_space(); }

  [[nodiscard]] bool empty() const { return rest_.empty(); }
  [[nodiscard]] std::string_view statement() const { return rest_.substr(0, rest_.find(';')); }
  [[nodiscard]] std::string_view peek() const {
    if (rest_.empty()) reject("the text ends early", "");
    const auto length = std::size_t(std::ranges::find_if_not(rest_, is_word_character) - rest_.begin());
    return rest_.substr(0, std::max<std::size_t>(length, 1));
  }
  std::string_view next() {
    const std::string_view token = peek();
    rest_.remove_prefix(token.size());
    skip_space();
    return token;
  }
  bool accept(std::string_view token) { return peek() == token && !next().empty(); }
  void expect(std::string_view token) {
    if (!accept(token)) reject("expected " + std::string(token), statement());
  }
  void skip_past(std::string_view token) {
    while (next() != token) {
    }
  }
  // An integer, or the bits of a float (0f...) or a double (0d...).
  std::uint64_t number() {
    const bool negative = accept("-");
    std::string_view digits = next();
    const bool hexadecimal = digits.size() > 2 && digits[0] == '0' && std::isalpha(digits[1]) != 0;
    if (hexadecimal) digits.remove_prefix(2);
    if (digits.ends_with('U')) digits.remove_suffix(1);
    std::uint64_t value = 0;
    const char* end = digits.data() + digits.size();
    if (std::from_chars(digits.data(), end, value, hexadecimal ? 16 : 10).ptr != end) reject("not a number", digits);
    return negative ? -value : value;
  }

 private:
  void skip_space() {
    while (!rest_.empty() && (std::isspace(rest_[0]) != 0 || rest_.starts_with("//")))
      rest_.remove_prefix(rest_[0] == '/' ? std::min(rest_.find('\n'), rest_.size()) : 1);
  }

  std::string_view rest_;
};

struct Variable {
  std::string_view name;
  std::size_t bytes = 0, alignment = 0;

  // Places it at the end of a space, and returns its offset.
  std::size_t place(std::size_t& space_bytes) const {
    const std::size_t offset = (space_bytes + alignment - 1) / alignment * alignment;
    space_bytes = offset + bytes;
    return offset;
  }
};

// [.align N] .type [.ptr .space .align N] name [[count]]
Variable read_variable(Tokens& tokens) {
  Variable variable;
  if (tokens.accept(".align")) variable.alignment = tokens.number();
  variable.bytes = Tokens(tokens.next().substr(2)).number() / 8;
  variable.alignment = std::max(variable.alignment, variable.bytes);
  while (tokens.peek()[0] == '.' || std::isdigit(tokens.peek()[0]) != 0) tokens.next();
  variable.name = tokens.next();
  if (tokens.accept("[")) {
    variable.bytes *= tokens.peek() == "]" ? 0 : tokens.number();
    tokens.expect("]");
  }
  return variable;
}

class KernelParser {
 public:
  KernelParser(Tokens& tokens, const std::vector<std::string_view>& dynamic_shared)
      : tokens_(tokens), dynamic_shared_(dynamic_shared) {}

  Kernel parse() {
    kernel_.name = tokens_.next();
    read_signature();
    while (!scopes_.empty()) read_statement();
    for (const auto& [branch, label] : branches_) {
      if (!labels_.contains(label)) reject("no such label", label);
      kernel_.code[branch].target = labels_.at(label);
    }
    kernel_.code.push_back({.flow = Flow::Exit});
    find_joins(kernel_.code);
    return std::move(kernel_);
  }

 private:
  void read_signature() {
    tokens_.expect("(");
    while (tokens_.accept(".param")) {
      const Variable parameter = read_variable(tokens_);
      kernel_.parameters.push_back(
          {symbols_[parameter.name] = parameter.place(kernel_.parameter_bytes), parameter.bytes});
      tokens_.accept(",");
    }
    tokens_.expect(")");
    while (!tokens_.accept("{")) {
      if (tokens_.next() == ".maxntid") kernel_.most_threads = unsigned(tokens_.number());
    }
    scopes_.emplace_back();
  }

  void read_statement() {
    const std::string_view text = tokens_.statement();
    if (tokens_.accept("{")) {
      scopes_.emplace_back();
    } else if (tokens_.accept("}")) {
      scopes_.pop_back();
    } else if (tokens_.accept(".reg")) {
      read_registers();
    } else if (tokens_.accept(".local")) {
      const Variable variable = read_variable(tokens_);
      symbols_[variable.name] = variable.place(kernel_.local_bytes);
    } else if (tokens_.accept(".shared")) {
      const Variable variable = read_variable(tokens_);
      symbols_[variable.name] = first_shared_address + variable.place(kernel_.static_shared_bytes);
    } else if (tokens_.accept(".pragma") || tokens_.peek() == ";") {
      tokens_.skip_past(";");
    } else if (tokens_.peek().starts_with('$')) {
      labels_[tokens_.next()] = int(kernel_.code.size());
      tokens_.expect(":");
    } else {
      read_instruction(text);
    }
  }

  // A predicate named phase_X is the kernels' way to say that phase X starts.
  void read_registers() {
    tokens_.next();
    do {
      const std::string_view name = tokens_.next();
      if (name.starts_with("phase_")) {
        marker_ = int(kernel_.phases.size());
        kernel_.phases.emplace_back(name.substr(6));
      } else if (tokens_.accept("<")) {
        families_[name] = tokens_.number();
        tokens_.expect(">");
      } else {
        scopes_.back()[name] = kernel_.registers++;
      }
    } while (tokens_.accept(","));
    tokens_.expect(";");
  }

  template <class Key>
  int register_for(std::map<Key, int>& known, Key key) {
    const auto [found, added] = known.try_emplace(key, kernel_.registers);
    kernel_.registers += added ? 1 : 0;
    return found->second;
  }

  int read_operand() {
    static const std::map<std::string_view, Special> specials{
        {"%tid.x", Special::Thread},     {"%tid.y", Special::Zero},     {"%tid.z", Special::Zero},
        {"%ntid.x", Special::Threads},   {"%ntid.y", Special::One},     {"%ntid.z", Special::One},
        {"%ctaid.x", Special::BlockX},   {"%ctaid.y", Special::BlockY}, {"%nctaid.x", Special::BlocksX},
        {"%nctaid.y", Special::BlocksY}, {"%laneid", Special::Lane},    {"%lanemask_ge", Special::LanesFromOwn}};
    if (tokens_.peek() == "-" || std::isdigit(tokens_.peek()[0]) != 0)
      return register_for(kernel_.constants, tokens_.number());
    const std::string_view name = tokens_.next();
    if (name == "_") return kernel_.registers++;
    for (auto scope = scopes_.rbegin(); scope != scopes_.rend(); ++scope) {
      if (const auto found = scope->find(name); found != scope->end()) return found->second;
    }
    const std::size_t digits = name.find_last_not_of("0123456789") + 1;
    if (const auto family = families_.find(name.substr(0, digits));
        family != families_.end() && digits < name.size() && Tokens(name.substr(digits)).number() < family->second)
      return register_for(scopes_.front(), name);
    if (specials.contains(name)) return register_for(kernel_.specials, specials.at(name));
    if (symbols_.contains(name)) return register_for(kernel_.constants, symbols_.at(name));
    if (std::ranges::count(dynamic_shared_, name) == 0) reject("unknown operand", name);
    kernel_.static_shared_bytes = (kernel_.static_shared_bytes + 15) / 16 * 16;
    return register_for(kernel_.constants, first_shared_address + kernel_.static_shared_bytes);
  }

  // Returns the mnemonic, with what only the operands tell.
  std::string read_operands(std::string mnemonic, Instruction& instruction) {
    std::size_t count = 0;
    while (!tokens_.accept(";")) {
      if (tokens_.accept("{")) {
        if (mnemonic.starts_with("mov.")) mnemonic += count == 0 ? ".unpack" : ".pack";
      } else if (tokens_.accept("[")) {
        instruction.address = read_operand();
        if (tokens_.accept("+")) instruction.offset = std::int64_t(tokens_.number());
        tokens_.expect("]");
      } else if (!tokens_.accept(",") && !tokens_.accept("}")) {
        if (count + 1 >= instruction.operand.size()) reject("too many operands", instruction.text);
        instruction.operand[count++] = read_operand();
        if (count == 1 && mnemonic.starts_with("shfl."))
          instruction.operand.back() = tokens_.accept("|") ? read_operand() : kernel_.registers++;
      }
    }
    const bool is_pair = mnemonic.ends_with("pack");
    if (is_pair && count != 3) reject("unknown instruction", instruction.text);
    return mnemonic;
  }

  void read_instruction(std::string_view text) {
    Instruction instruction{.marker = std::exchange(marker_, -1), .text = text};
    if (tokens_.accept("@")) {
      instruction.guard_negated = tokens_.accept("!");
      instruction.guard = read_operand();
    }
    const std::string mnemonic(tokens_.next());
    if (mnemonic == "bra" || mnemonic == "bra.uni") {
      instruction.flow = Flow::Branch;
      branches_.emplace_back(kernel_.code.size(), tokens_.next());
      tokens_.expect(";");
    } else if (mnemonic == "ret" || mnemonic == "exit") {
      instruction.flow = Flow::Exit;
      tokens_.expect(";");
    } else if (mnemonic == "bar.sync" || mnemonic == "barrier.sync") {
      instruction.flow = Flow::Barrier;
      if (!tokens_.accept("0") || !tokens_.accept(";")) reject("unknown instruction", text);
    } else {
      const std::string full = read_operands(mnemonic, instruction);
      if (!decode_arithmetic(full, instruction) && !decode_memory(full, instruction) &&
          !decode_collective(full, instruction))
        reject("unknown instruction", text);
    }
    kernel_.code.push_back(instruction);
  }

  Tokens& tokens_;
  const std::vector<std::string_view>& dynamic_shared_;
  Kernel kernel_;
  std::vector<std::map<std::string_view, int>> scopes_;
  std::map<std::string_view, std::uint64_t> symbols_, families_;
  std::map<std::string_view, int> labels_;
  std::vector<std::pair<std::size_t, std::string_view>> branches_;
  int marker_ = -1;
};

}  // namespace

std::map<std::string, Kernel> parse_module(std::string_view text) {
  std::map<std::string, Kernel> kernels;
  std::vector<std::string_view> dynamic_shared;
  int architecture = 0;
  for (Tokens tokens(text); !tokens.empty();) {
    const std::string_view statement = tokens.statement();
    const std::string_view directive = tokens.next();
    if (directive == ".version" || directive == ".address_size") {
      tokens.next();
    } else if (directive == ".target") {
      architecture = int(Tokens(tokens.next().substr(3)).number());
    } else if (directive == ".global") {
      // Libraries leave empty objects here. A kernel that used one would have an unknown operand.
      tokens.skip_past(";");
    } else if (directive == ".extern" && tokens.accept(".shared")) {
      dynamic_shared.push_back(read_variable(tokens).name);
      tokens.expect(";");
    } else if (directive == ".entry") {
      Kernel kernel = KernelParser(tokens, dynamic_shared).parse();
      kernel.architecture = architecture;
      const std::string name = kernel.name;
      kernels[name] = std::move(kernel);
    } else if (directive != ".visible" && directive != ".weak") {
      reject("unknown directive", statement);
    }
  }
  return kernels;
}

}  // namespace firmnet::ptx
