#include <random>
#include <ranges>

#include "host/equilibrium/bounds.hpp"
#include "host/equilibrium/relaxation.hpp"
#include "host/equilibrium/solver.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

std::shared_ptr<const Economy> economy_of(const Overrides& keys) {
  return Ensemble(read_inputs(experiment_of("", keys))).member(0).economy;
}

Equilibrium solved_at(const Economy& economy, double productivity, bool relaxes_first) {
  Economy scaled;
  std::tie(scaled.technique, scaled.z, scaled.theta, scaled.b, scaled.labour) =
      std::tie(economy.technique, economy.z, economy.theta, economy.b, economy.labour);
  for (double& z : scaled.z) z *= productivity;
  scaled.relaxes_first = relaxes_first;
  return scaled.equilibrium();
}

// The worst relative error in zero profit and in clearing, from the model's formulas and none of the solvers' code.
double error_of(const Economy& economy, double productivity, const Equilibrium& point) {
  const Technique& technique = *economy.technique;
  const Graph& graph = technique.graph();
  const double q = technique.q;
  std::vector<double> bought(graph.firms());
  double worst = 0;
  for (int firm = 0; firm < graph.firms(); ++firm) {
    const int first = graph.row_start[firm];
    std::vector<std::array<double, 3>> inputs;  // weight, share, price
    for (int link = first; link < graph.row_start[firm + 1]; ++link)
      inputs.push_back({technique.weight[link], q > 0 ? technique.share[link] : 1, point.price[graph.supplier[link]]});
    inputs.push_back({technique.labour[firm], q > 0 ? technique.labour_share[firm] : 1, 1});
    std::vector<double> parts;
    double log_cost = 0;
    for (const auto& [weight, share, price] : inputs) {
      parts.push_back(std::isinf(q) ? share : std::pow(share, q / (1 + q)) * std::pow(weight * price, 1 / (1 + q)));
      log_cost += share * std::log(weight * price / share);
    }
    if (!std::isinf(q)) log_cost = (1 + q) * std::log(sum(parts));
    const double cost = std::exp(log_cost + std::log(point.level[firm]) / economy.b);
    for (std::size_t k = 0; k + 1 < parts.size(); ++k)
      bought[graph.supplier[first + k]] += cost * parts[k] / sum(parts);
    worst += std::abs(cost / (point.price[firm] * productivity * economy.z[firm] * point.level[firm]) - 1);
  }
  for (int firm = 0; firm < graph.firms(); ++firm) {
    const double sales = bought[firm] + economy.labour * economy.theta[firm] / sum(economy.theta);
    worst += std::abs(sales / (point.price[firm] * productivity * economy.z[firm] * point.level[firm]) - 1);
  }
  return worst;
}

class RandomEconomy {
 public:
  RandomEconomy(int seed, const Scratch& scratch) : random_(seed) {
    keys = {fmt::format("seed={}", seed), one_of({"model.q=0", "model.q=0", "model.q=0", "model.q=0.4", "model.q=inf"}),
            seed % 7 == 0 ? "model.b=1" : fmt::format("model.b={}", between(0.4, 1.2))};
    if (seed % 2 == 0) {
      const int sectors = 2 + int(random_() % 11);
      keys.insert(keys.end(),
                  {"network.kind=table", fmt::format("network.output_row={}", sectors + 2), "network.values=flows",
                   "network.file=" + scratch.write("t.csv", table(sectors)).string()});
      return;
    }
    keys.insert(keys.end(), {"network.firms=14",
                             one_of({"network.kind=regular", "network.kind=erdos_renyi", "network.kind=scale_free"}),
                             one_of({"network.degree=1", "network.degree=3", "network.degree=6"}),
                             one_of({"network.directed=true", "network.directed=false"}),
                             one_of({"model.weight=1", "model.weight={uniform=[0.01, 2]}"}),
                             one_of({"model.labour=1", "model.labour={uniform=[0.01, 5]}"})});
  }

  Overrides keys;

  double between(double low, double high) { return low + (high - low) * double(random_()) / 0x1p32; }

 private:
  const char* one_of(std::initializer_list<const char*> choices) { return choices.begin()[random_() % choices.size()]; }

  // Sectors differ a hundredfold in size, as real ones do.
  std::string table(int sectors) {
    std::vector<double> output(sectors);
    for (double& size : output) size = std::exp(between(4, 9));
    std::string text;
    for (int buyer = 0; buyer < sectors; ++buyer) text += fmt::format(",s{}", buyer);
    for (int seller = 0; seller < sectors; ++seller) {
      text += fmt::format("\ns{}", seller);
      for (const double size : output)
        text += fmt::format(",{:.4f}", std::min(size, output[seller]) * std::max(0.0, between(-0.2, 1.3)) / sectors);
    }
    return text + fmt::format("\noutput,{:.4f}\n", fmt::join(output, ","));
  }

  std::mt19937 random_;
};

// The least productivity at which Newton's method finds one, or 1 if it always or never does.
double edge_of_existence(const Economy& economy) {
  double low = 0.02;
  double high = 50;
  if (solved_at(economy, low, false).found || !solved_at(economy, high, false).found) return 1;
  for (int halving = 0; halving < 13; ++halving) {
    const double middle = std::sqrt(low * high);
    (solved_at(economy, middle, false).found ? high : low) = middle;
  }
  return high;
}

TEST(Equilibrium, TheSolversAgreeAroundTheEdgeOfExistence) {
  const char* wanted = std::getenv("FIRMNET_SOLVER_SEEDS");
  const Scratch scratch;
  std::map<std::string, int> counts;
  for (int seed = 0; seed < (wanted != nullptr ? std::atoi(wanted) : 80); ++seed) {
    const WarningCollector quiet;
    RandomEconomy made(seed, scratch);
    const std::shared_ptr<const Economy> economy = economy_of(made.keys);
    const double edge = edge_of_existence(*economy);
    for (const double offset : {-0.5, -0.1, -0.01, 0.002, 0.01, 0.1, 1.0}) {
      const double productivity = edge * std::exp(offset * made.between(0.5, 1));
      const std::string what = fmt::format("{}, model.productivity={}", list_of(made.keys, 20), productivity);
      const Equilibrium usual = solved_at(*economy, productivity, true);
      const Equilibrium newtons = solved_at(*economy, productivity, false);
      EXPECT_EQ(usual.found, newtons.found) << what;
      for (const Equilibrium* answer : {&usual, &newtons})
        EXPECT_LT(answer->found ? error_of(*economy, productivity, *answer) : 0, 1e-8) << what;
      // Newton's method found one at the edge, and with b <= 1 more productivity does no harm.
      EXPECT_FALSE(newtons.is_ruled_out && edge != 1 && offset > 0) << what;
      ++counts[usual.found ? "found" : usual.is_ruled_out ? "ruled out" : usual.was_spared ? "spared" : "not found"];
    }
  }
  fmt::print("{}\n", fmt::join(counts | std::views::transform([](const auto& count) {
                                 return fmt::format("{} {}", count.second, count.first);
                               }),
                               ", "));
  for (const char* answer : {"found", "ruled out", "spared", "not found"}) EXPECT_GT(counts[answer], 0) << answer;
}

TEST(Equilibrium, IsTheSameByRelaxationAsByNewtonsMethod) {
  const Scratch scratch;
  int relaxed = 0;
  for (int seed = 1; seed < 240; seed += 2) {
    const WarningCollector quiet;
    Overrides keys = RandomEconomy(seed, scratch).keys;
    keys.insert(keys.end(), {seed % 3 == 0 ? "model.b=0.6" : "model.b=0.95", "model.productivity=3"});
    const std::shared_ptr<const Economy> economy = economy_of(keys);
    const Equilibrium wanted = solved_at(*economy, 1, false);
    const Equilibrium& got = economy->equilibrium();
    ASSERT_EQ(got.found, wanted.found) << list_of(keys, 20);
    relaxed += int(got.found && relax_to_equilibrium(*economy));
    for (std::size_t firm = 0; firm < got.price.size(); ++firm) {
      // The common scale of prices is as ill-conditioned as they are high.
      const double tolerance = 1e-11 * std::max(1.0, std::ranges::max(wanted.price));
      ASSERT_NEAR(got.price[firm] / wanted.price[firm], 1, tolerance) << list_of(keys, 20);
      ASSERT_NEAR(got.level[firm] / wanted.level[firm], 1, tolerance) << list_of(keys, 20);
    }
  }
  EXPECT_GT(relaxed, 50);
}

TEST(Equilibrium, ExistsWhereItCanBeSolvedForAndNotByTheSignOfEpsilon) {
  const auto exists = [](double epsilon, double b) {
    return equilibrium({"demo", "", {fmt::format("model.epsilon={}", epsilon), fmt::format("model.b={}", b)}}).exists;
  };
  const WarningCollector quiet;
  EXPECT_TRUE(exists(-3.05, 0.95));
  EXPECT_FALSE(exists(-3.15, 0.95));
  EXPECT_TRUE(exists(1e-7, 1));
  EXPECT_FALSE(exists(0, 1));
  EXPECT_FALSE(exists(-1e-6, 1));
  EXPECT_TRUE(exists(1e7, 0.5));
}

TEST(Equilibrium, EndsWhereTheFormulaForARegularNetworkSays) {
  const double last_z = 15 * std::pow(100, -0.05);
  EXPECT_NEAR(survey_prices(*economy_of({"model.epsilon=-5"})).least_boost, std::log(last_z / 10), 1e-4);
  EXPECT_TRUE(proof_of_low_productivity(*economy_of({fmt::format("model.z={}", last_z * (1 - 1e-6))})));
  EXPECT_FALSE(proof_of_low_productivity(*economy_of({fmt::format("model.z={}", last_z * (1 + 1e-6))})));
}

TEST(Equilibrium, IsFoundInTheNarrowDipOfATableWithLowReturns) {
  const Scratch scratch;
  const Path table = scratch.write(
      "t.csv", ",A,B,C,D\nA,245,39,8,14\nB,0,1,1,34\nC,42,30,77,29\nD,69,11,14,71\nOutput,5000,100,200,200\n");
  for (const char* b : {"model.b=0.5", "model.b=0.55", "model.b=0.6"}) {
    const auto economy =
        economy_of({"network.kind=table", "network.file=" + table.string(), "model.productivity=1.01", b});
    EXPECT_TRUE(economy->equilibrium().found) << b;
  }
}

TEST(Equilibrium, IsNotRuledOutWhereAnotherBranchMayHoldOne) {
  const auto economy = economy_of({"seed=1947", "model.b=0.5023132106289268", "network.firms=14", "network.degree=3",
                                   "model.weight={uniform=[0.01, 2]}", "model.labour={uniform=[0.01, 5]}"});
  EXPECT_TRUE(solved_at(*economy, 0.12, true).found);
  EXPECT_FALSE(solved_at(*economy, 0.13, false).is_ruled_out);
}

TEST(Equilibrium, RelaxationGoesOnWhileALargeNetworkConvergesSlowly) {
  const auto economy = economy_of({"network.kind=scale_free", "network.firms=20000", "network.degree=3"});
  EXPECT_TRUE(relax_to_equilibrium(*economy));
}

TEST(Equilibrium, AtPricesThatNoNumberHoldsIsNeitherFoundNorRuledOut) {
  const Scratch scratch;
  std::string chain = "supplier,buyer\n";
  for (int firm = 0; firm < 400; ++firm) chain += fmt::format("f{},f{}\n", firm, firm + 1);
  const Overrides keys{"network.kind=edges", "network.file=" + scratch.write("chain.csv", chain).string(), "model.b=1",
                       "model.z=0.01", "model.labour_share=0.001"};
  for (const char* q : {"model.q=0", "model.q=inf"}) {
    Overrides own = keys;
    own.emplace_back(q);
    const WarningCollector quiet;
    const EquilibriumResult result = equilibrium({"", "", own});
    EXPECT_FALSE(result.exists || result.ruled_out) << q << ": " << result.note;
  }
}

TEST(Equilibrium, FactorsAChainAndNoRandomNetworkWhereReturnsIncrease) {
  const auto is_solved = [](int size, bool is_chain, Factoring factoring) {
    std::mt19937 random(1);
    SparseMatrix matrix{size, {}};
    for (int row = 0; row < size; ++row) {
      matrix.add(row, (row + 1) % size, 1);
      for (int k = 0; k < 4 && !is_chain; ++k) matrix.add(row, int(random() % size), k % 2 == 0 ? 1 : -1);
    }
    Vector right_side(size);
    right_side[0] = 1;
    return solve_sparse(matrix, right_side, factoring).has_value();
  };
  EXPECT_TRUE(is_solved(20'000, true, Factoring::IfSparse));
  EXPECT_TRUE(is_solved(900, false, Factoring::IfSmall));
  EXPECT_FALSE(is_solved(900, false, Factoring::IfSparse));
}

}  // namespace
}  // namespace firmnet::testing
