#include "host/ensemble/state.hpp"

#include <xxhash.h>

#include <algorithm>
#include <iterator>
#include <sstream>

#include "host/ensemble/ruled_job.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

enum StateHeader : std::uint8_t {
  FirmCount,
  NetworkPrint,
  TechnologyCode,
  StockCount,
  HasSlopes,
  PlannedEnd,
  HeaderSize
};

constexpr int first_saved = kernels::first_of<Macro, kernels::Role::State>;
constexpr int saved_macros = kernels::first_of<Macro, kernels::Role::Window> - first_saved;

// They follow the macros, and are no rows of a job.
enum HostNumber : std::uint8_t { LinksPrint = HeaderSize + saved_macros, ExperimentPrint, FirstLossStep };
constexpr std::array host_numbers{"links_print", "experiment_print", "first_loss_step"};

// Calls visit(part, length) for what follows the economy's numbers, in its stored order. A part that the job lacks is
// -1.
template <class Visit>
void each_saved_part(const Job& job, int stocks, const Visit& visit) {
  for (const Declared& variable : all_variables()) {
    if (!variable.is_saved() || !variable.is_of_firms()) continue;
    const bool is_unused =
        variable.row == decltype(variable.row)(kernels::ExtraField::Noise) && job.shape.noise == kernels::Noise::None;
    visit(is_unused ? -1 : part_of(job, variable), job.layout.firms);
  }
  if (stocks > 0) visit(job.stock_part(), stocks);
}

double technology_code(const Job& job) { return job.shape.buffers ? 3 : int(job.shape.technology); }

double network_print(const Graph& graph) {
  const auto hash = [](const std::vector<int>& values) {
    return XXH3_64bits(values.data(), values.size() * sizeof(int));
  };
  return double((hash(graph.row_start) ^ hash(graph.supplier)) >> 12);
}

// Appends a run of `length` numbers for each wanted name, and returns the end of the stored ones.
const double* pick_by_name(const double* first, const std::vector<std::string>& stored,
                           const std::vector<std::string>& wanted, std::size_t length, std::vector<double>& picked) {
  for (const std::string& name : wanted) {
    const auto at = std::size_t(std::ranges::find(stored, name) - stored.begin());
    for (std::size_t k = 0; k < length; ++k) picked.push_back(at < stored.size() ? first[at * length + k] : 0);
  }
  return first + stored.size() * length;
}

// A variable of the rules is stored as the print of its name, its length, and that many numbers for each plane.
double name_print(const std::string& name) { return double(XXH3_64bits(name.data(), name.size()) >> 12); }

// Calls visit(print, length, first), and returns whether the numbers are whole variables.
template <class Visit>
bool each_stored_variable(std::span<const double> numbers, int planes, const Visit& visit) {
  while (numbers.size() >= 2 && numbers[1] >= 1 && 2 + planes * numbers[1] <= double(numbers.size())) {
    const auto length = std::size_t(numbers[1]);
    visit(numbers[0], length, &numbers[2]);
    numbers = numbers.subspan(2 + planes * length);
  }
  return numbers.empty();
}

// One that the state lacks begins as it would in a new run.
void restore_variables(std::span<const double> stored, int planes, MemberJob& job) {
  start_rules(job);
  each_stored_variable(stored, planes, [&](double print, std::size_t length, const double* first) {
    for (const auto& [name, row, feeds] : job.program->variables) {
      if (name_print(name) != print || (length > 1 && !row.is_of_firms())) continue;
      for (int plane = 0; plane < std::min(planes, job.planes()); ++plane)
        job.set_rule(row, std::vector<double>(first + plane * length, first + (plane + 1) * length), plane);
    }
  });
}

}  // namespace

const StateFields& StateFields::current() {
  static const StateFields fields = [] {
    StateFields made;
    for (const Declared& variable : all_variables()) {
      if (variable.is_saved()) (variable.is_of_firms() ? made.firm : made.economy).emplace_back(variable.name);
    }
    made.economy.insert(made.economy.end(), host_numbers.begin(), host_numbers.end());
    return made;
  }();
  return fields;
}

const StateFields& StateFields::of_format_1() {
  static const StateFields fields = parse(
      "economy step savings tension stop distance move price_level output quiet_steps smooth_price_level "
      "calm calm_steps bursts first_burst last_burst calm_before_last_burst last_above_near "
      "last_above_floor approach_sign approach_turns approach_last_turn approach_turn_sum "
      "approach_turn_squares approach_growth approach_steps peak_loss total_loss last_outside_band "
      "tangent_norm "
      "\nfirm price level input_target own_stock noise\n");
  return fields;
}

std::string StateFields::text() const {
  return fmt::format("economy {}\nfirm {}\n", fmt::join(economy, " "), fmt::join(firm, " "));
}

StateFields StateFields::parse(std::string_view text) {
  return {names_on_line(text, "economy"), names_on_line(text, "firm")};
}

std::vector<std::string> names_on_line(std::string_view text, std::string_view subject) {
  std::istringstream lines{std::string(text)};
  for (std::string line, first; std::getline(lines, line);) {
    std::istringstream words(line);
    if (words >> first && first == subject) return {std::istream_iterator<std::string>(words), {}};
  }
  return {};
}

std::optional<State> State::from_stored(std::vector<double> numbers, const StateFields& stored) {
  if (numbers.empty()) return State();
  if (numbers.size() < HeaderSize) return std::nullopt;
  const double plane =
      double(stored.economy.size()) + numbers[FirmCount] * double(stored.firm.size()) + numbers[StockCount];
  const int planes = numbers[HasSlopes] != 0 ? 2 : 1;
  const double of_model = int(HeaderSize) + planes * plane;
  if (!(numbers[FirmCount] >= 1 && numbers[StockCount] >= 0 && of_model <= double(numbers.size()))) return std::nullopt;
  const std::span<const double> of_rules = std::span(numbers).subspan(std::size_t(of_model));
  bool fits = true;
  const auto check = [&](double /*print*/, std::size_t length, const double* /*first*/) {
    fits = fits && (length == 1 || double(length) == numbers[FirmCount]);
  };
  if (!each_stored_variable(of_rules, planes, check) || !fits) return std::nullopt;
  const StateFields& wanted = StateFields::current();
  if (stored == wanted) return State{std::move(numbers)};
  State state{{numbers.begin(), numbers.begin() + HeaderSize}};
  const double* next = &numbers[HeaderSize];
  for (int k = 0; k < planes; ++k) {
    next = pick_by_name(next, stored.economy, wanted.economy, 1, state.numbers);
    next = pick_by_name(next, stored.firm, wanted.firm, std::size_t(numbers[FirmCount]), state.numbers);
    next = pick_by_name(next, {"stock"}, {"stock"}, std::size_t(numbers[StockCount]), state.numbers);
  }
  state.numbers.insert(state.numbers.end(), of_rules.begin(), of_rules.end());
  return state;
}

double State::operator[](Macro macro) const {
  FIRMNET_EXPECT(about(macro).is_saved());
  return numbers.at(HeaderSize + int(macro) - first_saved);
}

State State::of(const Job& job, const Prints& prints) {
  const int stocks = job.layout.kept - job.layout.stock;
  State state{{double(job.layout.firms), network_print(*job.wiring->graph), technology_code(job), double(stocks),
               job.has_slopes ? 1.0 : 0.0, job[Macro::LastStep]}};
  // A NaN's sign differs between machines, and files must not.
  const auto add = [&](double value) { state.numbers.push_back(std::isnan(value) ? not_a_number : value); };
  for (int index = 0; index < job.planes(); ++index) {
    const kernels::Plane& plane = job.plane(index);
    for (int k = 0; k < saved_macros; ++k) add(plane.macros[first_saved + k]);
    state.numbers.resize(state.numbers.size() + host_numbers.size());
    each_saved_part(job, stocks, [&](int part, int length) {
      for (int k = 0; k < length; ++k) add(part < 0 ? 0 : plane.parts[part][k]);
    });
  }
  for (std::size_t k = 0; job.program && k < job.program->variables.size(); ++k) {
    const auto& [name, row, feeds] = job.program->variables[k];
    const int length = length_of(job, row);
    state.numbers.insert(state.numbers.end(), {name_print(name), double(length)});
    for (int plane = 0; plane < job.planes(); ++plane) {
      const Values values = job.of_rule(row, plane);
      for (int firm = 0; firm < length; ++firm) add(values[firm]);
    }
  }
  state.set_prints(prints);
  state.numbers[FirstLossStep] = job[Macro::FirstShock];
  return state;
}

Prints State::prints() const { return {numbers[LinksPrint], numbers[ExperimentPrint]}; }

void State::set_prints(const Prints& prints) {
  numbers[LinksPrint] = prints.links;
  numbers[ExperimentPrint] = prints.experiment;
}

double State::first_loss_step() const { return numbers[FirstLossStep]; }

double State::planned_end() const { return numbers.empty() ? 0 : numbers[PlannedEnd]; }

void State::end_here() {
  if (!numbers.empty()) numbers[PlannedEnd] = (*this)[Macro::Step];
}

bool State::has_stocks() const { return !numbers.empty() && numbers[StockCount] > 0; }

bool State::restore(MemberJob& job, const Prints& own, const std::string& place) const {
  if (numbers[TechnologyCode] != technology_code(job))
    refuse_member(
        place,
        "the state was saved under another technology. Use the same model.q, and buffers in both runs or neither");
  if (numbers[FirmCount] != job.layout.firms || numbers[NetworkPrint] != network_print(*job.wiring->graph) ||
      (has_stocks() && numbers[StockCount] != job.length(job.stock_part()))) {
    refuse_member(place, "the state was saved on another network. Use the same network, seed and replica");
  }
  if (prints().links != 0 && prints().links != own.links) {
    refuse_member(place,
                  "the state was saved under another model.q, other weights or other sectors, and its stocks and plans "
                  "are in those terms. Use the same, or change productivity with model.productivity");
  }
  const double fresh_norm = job[Macro::TangentNorm];
  auto next = numbers.begin() + HeaderSize;
  const auto fill = [&](kernels::Plane& plane) {
    std::copy_n(next, saved_macros, plane.macros.begin() + first_saved);
    next += saved_macros + host_numbers.size();
    each_saved_part(job, int(numbers[StockCount]), [&](int part, int length) {
      if (part >= 0) plane.parts[part] = std::vector<double>(next, next + length);
      next += length;
    });
  };
  fill(job.values);
  const auto plane_size = next - (numbers.begin() + HeaderSize);
  const int planes = numbers[HasSlopes] != 0 ? 2 : 1;
  if (job.has_slopes && planes == 2) {
    fill(job.slopes);
  } else {
    job[Macro::TangentNorm] = fresh_norm;
  }
  if (job.program) restore_variables(std::span(numbers).subspan(HeaderSize + planes * plane_size), planes, job);
  if (job[Macro::Stop] != int(kernels::StopReason::BlewUp)) job[Macro::Stop] = int(kernels::StopReason::None);
  if (prints().experiment == own.experiment) return true;
  forget_history(job);
  return false;
}

MemberJob continued_job(const Experiment& experiment, const Member& member, const State& state) {
  MemberJob job = make_job(member, make_start(experiment, member), {.stocks = state.has_stocks()});
  state.restore(job, Prints::of(experiment, member), "its state");
  job.start = nullptr;
  set_steps(job, job[Macro::Step], member.settings.on(Key::EarlyStop));
  return job;
}

}  // namespace firmnet
