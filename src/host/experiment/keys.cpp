#include "host/experiment/keys.hpp"

#include <algorithm>
#include <cmath>

#include "host/experiment/variables.hpp"
#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

constexpr double derived = not_a_number;
constexpr Range positive{0, infinity, false, false};
constexpr Range not_negative{0, infinity, true, false};
constexpr Range up_to_infinity{0, infinity};
constexpr Range fraction{0, 1};
constexpr Range positive_fraction{0, 1, false};
constexpr Range relative_change{-1, infinity, true, false};
constexpr Range line_number{1, limits::cells};
constexpr Range member_number{0, limits::members};
constexpr Range any_seed{0, 0x1p53 - 1};
constexpr Range step_count{1, limits::steps};

std::vector<KeyInfo> make_key_table() {
  using enum Key;
  std::vector<KeyInfo> table;
  const auto number = [&](KeyType type) {
    return [&table, type](Key key, const char* name, double value, Range range, const char* meaning) {
      table.push_back({key, name, type, value, range, {}, meaning});
    };
  };
  const auto words = [&](KeyType type) {
    return [&table, type](Key key, const char* name, const char* meaning, std::vector<std::string> choices = {}) {
      table.push_back({key, name, type, derived, {}, std::move(choices), meaning});
    };
  };
  const auto flag = [&](Key key, const char* name, bool value, const char* meaning) {
    table.push_back({key, name, KeyType::Flag, value ? 1.0 : 0.0, fraction, {}, meaning});
  };
  const auto real = number(KeyType::Real);
  const auto per_firm = number(KeyType::PerFirm);
  const auto integer = number(KeyType::Integer);
  const auto choice = words(KeyType::Choice);
  const auto text = words(KeyType::Text);
  const auto file = words(KeyType::File);
  const auto list = words(KeyType::List);

  // clang-format off
  text(Title, "title", "the report's heading");
  integer(Seed, "seed", 1, any_seed, "with the replica, decides every random draw");

  choice(NetworkKind, "network.kind", "where the links come from", {"regular", "erdos_renyi", "scale_free", "small_world", "modular", "layered", "edges", "table", "flows", "file"});
  integer(Firms, "network.firms", 100, {1, limits::firms}, "firms in a generated network");
  real(Degree, "network.degree", 15, {0, limits::firms}, "suppliers a firm: exact if regular, otherwise the mean");
  flag(Directed, "network.directed", true, "false makes every generated link go both ways");
  real(InExponent, "network.in_exponent", 1.29, {1, 100, false}, "scale_free: tail exponent of the number of suppliers");
  real(OutExponent, "network.out_exponent", 1.25, {1, 100, false}, "scale_free: tail exponent of the number of customers");
  integer(Groups, "network.groups", derived, {1, limits::firms}, "modular, layered: how many modules or layers; 4 if not given");
  real(Mixing, "network.mixing", derived, fraction, "small_world, modular, layered: the share of links that go anywhere; 0.1 if not given");
  flag(LargestComponent, "network.largest_component", false, "keep only the largest strongly connected component");
  integer(Sectors, "network.sectors", derived, {1, limits::firms}, "buffers: deal a generated network's firms into sectors s1, s2, ...");
  file(File, "network.file", "the edges file or the table");
  file(FirmsFile, "network.firms_file", "names, order and per-firm values");
  text(FirmsSheet, "network.firms_sheet", "its sheet");
  list(FirmsColumns, "network.firms_columns", "what its columns mean, such as [\"firm=id\", \"sector=nace\"]");
  file(CriticalityFile, "network.criticality_file", "buffers: how much the column needs the row's input, from 0 to 1");
  text(Sheet, "network.sheet", "the workbook's sheet");
  text(Block, "network.block", "the flows between sectors, such as \"B2:BT72\"");
  integer(OutputRow, "network.output_row", derived, line_number, "the line that holds total output");
  text(OutputColumn, "network.output_column", "or the column that does, by letter or number");
  choice(Output, "network.output", "or the sums that give it", {"auto", "column_sums", "row_sums"});
  file(OutputFile, "network.output_file", "a second file that holds total output, by sector");
  file(FinalDemandFile, "network.final_demand_file", "final uses, to add to the row sums");
  file(SupplyFile, "network.supply_file", "a supply or make table, if the file is a use table");
  text(SupplySheet, "network.supply_sheet", "its sheet, in that file or else in this one");
  text(SupplyBlock, "network.supply_block", "its cells");
  choice(Values, "network.values", "what the table holds", {"auto", "flows", "coefficients"});
  choice(Match, "network.match", "how rows pair with columns", {"auto", "code", "position"});
  integer(LabelRow, "network.label_row", derived, line_number, "the line with the columns' codes");
  text(LabelColumn, "network.label_column", "the column with the rows' codes");
  flag(Transpose, "network.transpose", false, "true if in the file the column sells to the row");
  list(Filter, "network.filter", "rows to keep, such as [\"Year=2014\"]");
  list(Household, "network.household", "the final uses that are the household's");
  list(Imports, "network.imports", "the primary inputs that are imported");
  list(ValueAdded, "network.value_added", "those that are value added; all the others if not given");
  text(Unit, "network.unit", "the name of the table's money, such as \"GBP million\"");
  integer(HeaderRow, "network.header_row", derived, {0, limits::cells}, "the header's line in an edge list or long table; 0 if it has none");
  text(SupplierColumn, "network.supplier_column", "its column of sellers, by name or number");
  text(BuyerColumn, "network.buyer_column", "its column of buyers");
  text(WeightColumn, "network.weight_column", "its column of weights or values");
  choice(Partners, "network.partners", "what follows the firm, if each row is a firm and then its partners", {"none", "suppliers", "buyers"});
  text(Separator, "network.separator", "the character between partners in one cell, or \"none\"");
  choice(Repeats, "network.repeats", "what to do with a link that is given twice", {"refuse", "sum"});
  choice(Decimal, "network.decimal", "the decimal mark of the network's files", {"auto", ".", ","});
  text(Delimiter, "network.delimiter", "one character, \"tab\" or \"space\"");
  text(Encoding, "network.encoding", "such as \"ISO-8859-2\"");

  choice(ModelKind, "model.kind", "the full model, or the differential equations", {"full", "naive"});
  per_firm(Weight, "model.weight", 1, positive, "J: input needed a unit of level, for each link");
  per_firm(Share, "model.share", derived, positive_fraction, "a: CES weight of each link; random if not given");
  per_firm(Labour, "model.labour", 1, positive, "J0: labour needed a unit of level");
  per_firm(LabourShare, "model.labour_share", 0.5, positive_fraction, "a0: CES weight of labour");
  per_firm(Z, "model.z", derived, positive, "productivity; 1 if not given, then shifted by epsilon");
  real(Epsilon, "model.epsilon", derived, any_finite, "distance to the Hawkins-Simon limit; 1 unless z is given");
  real(Productivity, "model.productivity", 1, positive, "multiplies every z, after epsilon");
  real(Q, "model.q", 0, up_to_infinity, "0 Leontief, inf Cobb-Douglas, CES between");
  real(B, "model.b", 0.95, {0, 2, false}, "returns to scale");
  per_firm(Speed, "model.speed", 0.45, not_negative, "the value of any of the next four that is not given");
  per_firm(Alpha, "model.alpha", derived, not_negative, "price reaction to surplus");
  per_firm(AlphaPrime, "model.alpha_prime", derived, not_negative, "price reaction to profit");
  per_firm(Beta, "model.beta", derived, not_negative, "output reaction to profit");
  per_firm(BetaPrime, "model.beta_prime", derived, not_negative, "output reaction to surplus");
  real(BetaPrimeRatio, "model.beta_prime_ratio", 1, not_negative, "beta_prime over speed, where beta_prime is not given");
  per_firm(Sigma, "model.sigma", 0.69, up_to_infinity, "perishability");
  real(Omega, "model.omega", 0.1, not_negative, "wage reaction");
  real(OmegaPrime, "model.omega_prime", derived, not_negative, "consumer confidence; omega if not given");
  per_firm(Theta, "model.theta", derived, not_negative, "preferences; random with sum 1 if not given");
  real(Phi, "model.phi", 1, {0, infinity, false}, "Frisch index");
  real(LabourScale, "model.labour_scale", 1, positive, "L0");
  real(WorkAversion, "model.work_aversion", 1, positive, "Gamma");
  real(Lambda, "model.lambda", 1, fraction, "forecast: 1 last demands, 0 last deliveries");
  real(Nu, "model.nu", 1, fraction, "0: the household trims its orders once it knows its pay");
  real(SpendFraction, "model.spend_fraction", 1, positive_fraction, "f: the share of its budget that the household spends");
  real(Interest, "model.interest", 0, relative_change, "r: the return on savings");
  flag(KeepSurplus, "model.keep_surplus", false, "keep input stocks above what the plan needs");
  per_firm(Cover, "model.cover", derived, not_negative, "steps of each input that a firm aims to hold; turns buffers on, even as 0");
  per_firm(Refill, "model.refill", 10, {1, infinity, true, false}, "buffers: steps over which it closes a gap in stock");
  per_firm(Criticality, "model.criticality", 1, fraction, "buffers: the share of output that needs an input, for each link");
  real(Switching, "model.switching", 1, not_negative, "buffers: how strongly orders move to a sector's cheaper supplier");
  real(Restart, "model.restart", 0.01, fraction, "buffers: a stopped firm plans from this share of its equilibrium level");

  choice(StartKind, "start.kind", "the first state", {"random", "uniform", "mixed", "file", "saved"});
  real(StartSize, "start.size", 1e-3, fraction, "random: the largest relative distance from equilibrium");
  integer(StartDraw, "start.draw", 0, any_seed, "random, mixed: another start for the same economy");
  real(StartPrice, "start.price", 0, relative_change, "uniform, mixed: relative change of prices");
  real(StartLevel, "start.level", 0, relative_change, "of levels");
  real(StartTarget, "start.target", derived, relative_change, "of first targets; start.level if not given");
  choice(StartReversal, "start.reversal", "mixed: half of the firms get 1 - x, or 1 / (1 + x)", {"sign", "ratio"});
  real(StartSavings, "start.savings", derived, not_negative, "the equilibrium's if not given");
  file(StartFrom, "start.from", "saved: the result folder that holds the states");
  integer(StartMember, "start.member", derived, member_number, "saved: whose state; each member's own if not given");

  real(NoiseSize, "noise.size", 0, {0, 10}, "standard deviation of log productivity");
  real(NoiseMemory, "noise.memory", 0, {0, 1, true, false}, "its AR(1) coefficient; 0 is white");
  flag(NoiseCommon, "noise.common", false, "one shock for all firms");
  real(NoiseCorrelationTime, "noise.correlation_time", 0, not_negative, "naive model: in place of noise.memory; 0 is white");
  integer(NoiseDraw, "noise.draw", 0, any_seed, "other noise for the same economy");
  file(NoiseFile, "noise.file", "draws to use in place of random ones: a row a step, and a column a firm");

  file(ScenarioFile, "scenario.file", "a shock a row: whom it hits, its size, and any of key, start, end, duration, recovery");
  real(ScenarioScale, "scenario.scale", 1, not_negative, "multiplies every size in it");
  choice(ScenarioDecimal, "scenario.decimal", "its decimal mark", {"auto", ".", ","});
  text(ScenarioSheet, "scenario.sheet", "its sheet");
  list(ScenarioColumns, "scenario.columns", "what its columns mean, such as [\"sector=industry\", \"size=shock\"]");
  text(ScenarioKey, "scenario.key", "the key of rows that name none; z if not given");
  text(ScenarioSizes, "scenario.sizes", "how it writes a fall of a fifth: change (-0.2), loss (0.2), factor (0.8), percent_change or percent_loss");
  real(Accounts, "scenario.accounts", derived, up_to_infinity, "how many members at most keep an account for the report; 10000 if not given");
  file(ObservedFile, "scenario.observed_file", "what happened, to score the run against: a row a month, and a column a series");
  file(GroupsFile, "scenario.groups_file", "the firms that each observed series covers, and their weights");

  text(FirstDate, "calendar.first_date", "the day on which step 1 begins, such as 2020-03-01");
  text(StepLength, "calendar.step", "a step's length, such as \"week\" or \"3 days\"; a day if not given");
  text(TablePeriod, "calendar.table_period", "the time that the table's flows cover; a year if not given");

  integer(Steps, "run.steps", 20000, step_count, "steps to run");
  integer(Window, "run.window", 2500, step_count, "the tail that is judged; cut to the length of the run");
  integer(Replicas, "run.replicas", 1, {1, limits::members}, "each draws its own network, preferences, start and noise");
  flag(EarlyStop, "run.early_stop", true, "stop members that have settled");
  flag(Quick, "run.quick", false, "as --quick: also stop members whose regime is plain");
  choice(Precision, "run.precision", "as --precision", {"f64", "f32", "mixed"});
  integer(Member, "run.member", derived, member_number, "as --member: run this one alone");
  flag(Lyapunov, "run.lyapunov", false, "measure each member's largest Lyapunov exponent");
  flag(Refine, "run.refine", false, "in a two-axis scan, run members only along the borders");
  flag(SaveStates, "run.save_states", false, "keep final states, to start from later");
  choice(Solver, "run.solver", "what solves for equilibria", {"auto", "host", "cublas"});
  real(TimeStep, "run.time_step", 1, positive, "naive model: the time that a step lasts");
  real(RecoveryBand, "run.recovery_band", 1e-3, positive, "output has recovered once it stays this close to equilibrium");
  text(Until, "run.until", "a formula: a member ends once it is not 0");
  integer(CalmSteps, "run.calm_steps", derived, step_count, "label a noisy member by so many more steps without noise");

  list(Series, "record.series", "series to keep: these, or any name of a formula", series_names());
  list(Measures, "record.measures", "names of the economy, whose statistics over the window go in members.csv");
  flag(Aggregates, "record.aggregates", false, "keep aggregates even with no series");
  list(RecordMembers, "record.members", "whose; all if not given");
  integer(Every, "record.every", 1, step_count, "keep every nth step");
  choice(Format, "record.format", "the file for series", {"netcdf", "csv"});

  real(NearEquilibrium, "thresholds.near_equilibrium", 1e-4, positive, "a distance below this is at equilibrium");
  real(Stationary, "thresholds.stationary", 1e-6, positive, "a move below this is at rest");
  real(Shrinking, "thresholds.shrinking", 0.8, positive_fraction, "a late-to-early ratio below this is still converging");
  real(Drift, "thresholds.drift", 1e-3, positive, "log prices that rise faster than this, steadily, diverge");
  real(Balanced, "thresholds.balanced", 1e-9, positive, "a labour tension below this is none");
  real(Quiet, "thresholds.quiet", 1e-2, positive, "crises come back to within this share of their peak distance");
  real(Synchrony, "thresholds.synchrony", 0.5, fraction, "cycles above this are synchronised");
  real(Chaos, "thresholds.chaos", 3e-3, positive, "a Lyapunov exponent above this is chaos");
  real(Irregular, "thresholds.irregular", 0.25, positive, "a relaxation whose periods vary more than this is chaotic");
  // clang-format on
  return table;
}

}  // namespace

bool Range::contains(double value) const {
  return (low_allowed ? value >= low : value > low) && (high_allowed ? value <= high : value < high);
}

std::string Range::describe() const {
  if (low == -infinity) return "finite";
  const std::string from = (low_allowed ? "at least " : "above ") + format_number(low);
  if (high == infinity) return from + (high_allowed ? " (inf is allowed)" : " and finite");
  return from + (high_allowed ? " and at most " : " and below ") + format_number(high);
}

bool KeyInfo::can_be_swept() const {
  const bool describes_a_file = key >= Key::File && key <= Key::Encoding;
  return is_numeric() && !describes_a_file && key != Key::Replicas && key != Key::Member && key != Key::Accounts &&
         key < Key::Series;
}

bool KeyInfo::is_per_link() const { return key == Key::Weight || key == Key::Share || key == Key::Criticality; }

std::string KeyInfo::section() const {
  return name.substr(0, name.find('.') == std::string::npos ? 0 : name.find('.'));
}
std::string KeyInfo::leaf() const { return name.substr(name.find('.') + 1); }

std::span<const KeyInfo> all_keys() {
  static const std::vector<KeyInfo> table = make_key_table();
  return table;
}

const KeyInfo& info(Key key) { return all_keys()[std::size_t(key)]; }

const KeyInfo* find_key(std::string_view name) {
  const auto found = std::ranges::find(all_keys(), name, &KeyInfo::name);
  return found == all_keys().end() ? nullptr : &*found;
}

void refuse_key(const std::string& place, const std::string& name, std::vector<std::string> valid) {
  const std::string leaf = name.substr(name.rfind('.') + 1);
  if (valid.empty()) {
    for (const KeyInfo& key : all_keys()) {
      if (key.leaf() == leaf && leaf != "kind")
        refuse("{}: the key \"{}\" is unknown. Did you mean \"{}\"?", place, name, key.name);
      if (leaf != name || key.section().empty() || edit_distance(leaf, key.leaf()) <= 1) valid.push_back(key.name);
    }
  }
  refuse("{}: the key \"{}\" is unknown. Did you mean \"{}\"?", place, name, nearest(name, valid));
}

void check_value(const std::string& place, const std::string& name, const Range& range, bool whole, double value) {
  const std::string shown = std::isnan(value) ? "nan" : format_number(value);
  if (!range.contains(value))
    refuse("{}: {} = {} is out of range. It must be {}", place, name, shown, range.describe());
  if (whole && value != std::floor(value)) refuse("{}: {} = {} is not a whole number. Round it", place, name, shown);
}

void check_value(const std::string& place, const KeyInfo& key, double value) {
  check_value(place, key.name, key.range, key.type == KeyType::Integer, value);
}

}  // namespace firmnet
