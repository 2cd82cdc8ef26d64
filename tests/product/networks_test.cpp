#include <random>
#include <set>

#include "host/algebra/eigenvalues.hpp"
#include "host/ensemble/start.hpp"
#include "host/network/structure.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

std::shared_ptr<const Network> network_of(const Overrides& overrides) {
  return Ensemble(read_inputs(experiment_of("", overrides))).network(0);
}

std::vector<double> degrees(const std::vector<int>& start) {
  std::vector<double> counts;
  for (std::size_t firm = 1; firm < start.size(); ++firm) counts.push_back(start[firm] - start[firm - 1]);
  return counts;
}

TEST(Networks, RegularOnesAreSimpleAndRegularAtAnyDensity) {
  for (const bool directed : {true, false}) {
    for (const int degree : {0, 1, 3, 6, 7, 11}) {
      const auto network = network_of(
          {"network.firms=12", fmt::format("network.degree={}", degree), fmt::format("network.directed={}", directed)});
      EXPECT_EQ(degrees(network->graph->row_start), std::vector<double>(12, degree));
      EXPECT_EQ(degrees(network->graph->customer_start), std::vector<double>(12, degree));
      std::set<std::pair<int, int>> links;
      for (const Edge& edge : network->edges())
        EXPECT_TRUE(edge.supplier != edge.buyer && links.emplace(edge.supplier, edge.buyer).second);
      for (const auto& [supplier, buyer] : links) EXPECT_TRUE(directed || links.contains({buyer, supplier}));
    }
  }
}

TEST(Networks, ErdosRenyiDegreesArePoisson) {
  const std::vector<double> counts =
      degrees(network_of({"network.kind=erdos_renyi", "network.firms=20000", "network.degree=4.5"})->graph->row_start);
  EXPECT_NEAR(sum(counts) / 20000, 4.5, 0.05);
  EXPECT_NEAR(double(std::ranges::count(counts, 0)) / 20000, std::exp(-4.5), 0.003);
}

TEST(Networks, ScaleFreeTailsHaveTheirOwnExponents) {
  const auto network = network_of({"network.kind=scale_free", "network.firms=50000", "network.degree=8",
                                   "network.in_exponent=1.3", "network.out_exponent=2"});
  const auto hill_estimate = [](std::vector<double> counts) {
    std::ranges::sort(counts, std::greater());
    double logs = 0;
    for (int rank = 0; rank < 500; ++rank) logs += std::log(counts[rank] / counts[500]);
    return 500 / logs;
  };
  EXPECT_NEAR(hill_estimate(degrees(network->graph->row_start)), 1.3, 0.15);
  EXPECT_NEAR(hill_estimate(degrees(network->graph->customer_start)), 2, 0.2);
}

TEST(Networks, StructuredOnesKeepToTheirPatternButForTheShareThatIsMixed) {
  const std::map<std::string, std::function<bool(const Edge&)>> patterns{
      {"small_world", [](const Edge& edge) { return (edge.supplier - edge.buyer + 1003) % 1000 <= 6; }},
      {"modular", [](const Edge& edge) { return edge.supplier / 200 == edge.buyer / 200; }},
      {"layered", [](const Edge& edge) { return std::abs(edge.supplier / 200 - edge.buyer / 200) == 1; }}};
  for (const auto& [kind, fits] : patterns) {
    for (const bool directed : {true, false}) {
      const auto edges_at = [&, name = kind](double mixing) {
        return network_of({"network.kind=" + name, "network.firms=1000", "network.degree=6", "network.groups=5",
                           fmt::format("network.mixing={}", mixing), fmt::format("network.directed={}", directed)})
            ->edges();
      };
      const std::vector<Edge> pure = edges_at(0);
      EXPECT_TRUE(std::ranges::all_of(pure, fits)) << kind;
      EXPECT_EQ(pure.size(), kind == "layered" ? 4800U : 6000U) << kind;
      const std::vector<Edge> mixed = edges_at(0.25);
      const double fit_by_chance = kind == "small_world" ? 0 : kind == "modular" ? 0.2 : 0.32;
      EXPECT_NEAR(double(mixed.size() - std::ranges::count_if(mixed, fits)), 1500 * (1 - fit_by_chance), 150) << kind;
      std::set<std::pair<int, int>> links;
      for (const Edge& edge : mixed)
        EXPECT_TRUE(edge.supplier != edge.buyer && links.emplace(edge.supplier, edge.buyer).second);
      for (const auto& [supplier, buyer] : links) EXPECT_TRUE(directed || links.contains({buyer, supplier}));
    }
  }
  EXPECT_TRUE(mentions(refusal([] { network_of({"network.kind=modular", "network.groups=10"}); }), {"network.groups"}));
  EXPECT_TRUE(mentions(refusal([] { network_of({"network.kind=small_world", "network.directed=false"}); }), {"even"}));
  EXPECT_EQ(network_of({"network.kind=small_world", "network.firms=7", "network.degree=6", "network.mixing=1"})
                ->graph->links(),
            42);
}

TEST(Networks, TheLargestComponentIsStronglyConnected) {
  const auto core = network_of({"network.kind=erdos_renyi", "network.degree=1.5", "network.largest_component=true"});
  EXPECT_LT(core->firms(), 80);
  EXPECT_EQ(strong_components(*core->graph).size(), 1);
}

TEST(Epsilon, IsTheLeastEigenvalueOfTheNetworkMatrix) {
  for (const char* q : {"model.q=0", "model.q=0.5"}) {
    const Member member =
        Ensemble(read_inputs(experiment_of(
                     "[network]\nkind = 'erdos_renyi'\nfirms = 40\ndegree = 2\n[model]\nepsilon = 0.7\nz = "
                     "{uniform = [1, 3]}\nweight = {uniform = [0.5, 2]}",
                     {q})))
            .member(0);
    const Technique& technique = member.technique();
    SparseMatrix matrix{40, {}};
    for (int firm = 0; firm < 40; ++firm) matrix.add(firm, firm, std::pow(member.economy->z[firm], technique.zeta()));
    int link = 0;
    for (const Edge& edge : technique.network->edges())
      matrix.add(edge.buyer, edge.supplier, -technique.wiring->coefficient[link++]);
    EXPECT_NEAR(
        std::ranges::min(whole_spectrum(matrix.dense(), 40).values, {}, [](Complex value) { return value.real(); })
            .real(),
        0.7, 1e-9)
        << q;
  }
  EXPECT_EQ(Ensemble(read_inputs(experiment_of(""))).member(0).economy->z, std::vector<double>(100, 16));
}

TEST(Starts, ShiftTheEquilibriumAsAsked) {
  const auto ratios = [](const Overrides& overrides) {
    const Ensemble ensemble(read_inputs(experiment_of("", overrides)));
    const Member member = ensemble.member(0);
    std::vector<double> targets = make_start(ensemble.experiment(), member)->target;
    for (int firm = 0; firm < 100; ++firm)
      targets[firm] = std::round(1e6 * targets[firm] / member.reference_level()[firm]) / 1e6;
    return targets;
  };
  EXPECT_EQ(std::ranges::count(ratios({"start.kind=uniform", "start.level=0.25"}), 1.25), 100);
  EXPECT_EQ(std::ranges::count(ratios({"start.kind=uniform", "start.level=0.25", "start.target=0"}), 1), 100);
  EXPECT_EQ(std::ranges::count(ratios({"start.kind=mixed", "start.level=0.25"}), 0.75), 50);
  EXPECT_EQ(std::ranges::count(ratios({"start.kind=mixed", "start.level=0.25", "start.reversal=ratio"}), 0.8), 50);
  const auto [low, high] = std::ranges::minmax(ratios({"start.size=0.1"}));
  EXPECT_TRUE(low >= 0.9 && low < 0.92 && high > 1.08 && high <= 1.1);
  const auto [least, most] = std::ranges::minmax(ratios({"model.epsilon=-5"}));
  EXPECT_TRUE(least >= 1 && most > 1.8 && most <= 2);
}

}  // namespace
}  // namespace firmnet::testing
