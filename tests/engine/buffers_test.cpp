// Laws of the model with buffers, tried on seeded random economies.
#include <random>

#include "host/ensemble/job.hpp"
#include "host/results/records.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

// Includes self-supply, a firm with no supplier, and sectors of one firm and of several.
class BufferedEconomy : public ::testing::TestWithParam<int> {
 protected:
  struct Link {
    int supplier, buyer;
    double weight, criticality;
  };
  struct Firm {
    double z, labour, theta, cover, refill;
    int sector;
  };
  enum Series : std::uint8_t { Price, Level, OwnStock, Supply, Sales, Consumed, Limit };

  BufferedEconomy() {
    for (int buyer = 0; buyer < count_; ++buyer) {
      firms_.push_back(
          {between(9, 14), between(0.5, 1.5), between(0.05, 0.3), between(0, 3), between(1, 8), int(between(0, 5))});
      for (int supplier = 0; supplier < count_ && buyer != 2; ++supplier) {
        if (between(0, 1) < 0.45) links_.push_back({supplier, buyer, between(0.3, 1.2), std::floor(between(0, 3)) / 2});
      }
    }
  }

  // With `parts`, each firm is that many equal ones, whose sizes add up to its own at b = 1.
  Experiment experiment(const Overrides& overrides = {}, int parts = 1) {
    std::string edges = "supplier,buyer,weight,criticality\n";
    std::string firms = "firm,sector,z,labour,theta,cover,refill\n";
    std::string shocks = "firm,key,size,start,duration,recovery\n";
    for (int part = 0; part < parts; ++part) {
      for (const Link& link : links_) {
        for (int other = 0; other < parts; ++other)
          edges += fmt::format("n{}_{},n{}_{},{},{}\n", link.supplier, other, link.buyer, part, link.weight / parts,
                               link.criticality);
      }
      for (int id = 0; id < count_; ++id) {
        const Firm& firm = firms_[id];
        firms += fmt::format("n{}_{},s{},{},{},{},{},{}\n", id, part, firm.sector, firm.z, firm.labour,
                             firm.theta / parts, firm.cover, firm.refill);
      }
      shocks += fmt::format(
          "n0_{0},capacity,-1,3,6,0\nn1_{0},capacity,-0.7,1,9,2\nn3_{0},z,-0.4,5,3,1\nn4_{0},theta,0.5,2,4,0\n", part);
    }
    const WarningCollector of_keys_set_twice;
    return experiment_of(
        fmt::format(
            "network = {{kind = 'edges', file = '{}', firms_file = '{}'}}\nscenario.file = '{}'\n"
            "model = {{speed = 0.3, lambda = 0.8, switching = 1.5}}\nstart = {{kind = 'uniform', price = 0.1, level = "
            "-0.1}}\n"
            "run.steps = 20\nrecord.series = ['price', 'level', 'own_stock', 'supply', 'sales', 'consumed', 'limit']\n",
            scratch_.write("edges.csv", edges).string(), scratch_.write("firms.csv", firms).string(),
            scratch_.write("shocks.csv", shocks).string()),
        overrides);
  }
  double between(double low, double high) {
    return low + (high - low) * double(random_()) / double(std::mt19937::max());
  }

  std::mt19937 random_{unsigned(GetParam())};
  int count_ = 6 + GetParam();
  std::vector<Firm> firms_;
  std::vector<Link> links_;
  Scratch scratch_;
};
INSTANTIATE_TEST_SUITE_P(, BufferedEconomy, ::testing::Range(0, 8));

// Where every input is critical none is used that is not there, so a sector's sales to firms are used or still in
// stock.
TEST_P(BufferedEconomy, AccountsForEveryGood) {
  for (Link& link : links_) link.criticality = 1;
  const Experiment run = experiment();
  const Ensemble ensemble(read_inputs(run));
  const Member member = ensemble.member(0);
  Job job = make_job(ensemble, member);
  const Job start = job;
  job.wants_state = true;
  choose_backend({"cpu"}).engine->run(std::array{&job});
  std::array<double, 5> unexplained{};
  for (int link = 0; link < job.wiring->graph->links(); ++link) {
    const double stock = job.values.parts.back()[link];
    EXPECT_GE(stock, 0);
    unexplained[firms_[job.wiring->graph->supplier[link]].sector] += start.values.parts.back()[link] - stock;
  }
  const Outcome outcome = run_all(run)[0];
  const RecordView records(ensemble.experiment(), outcome, count_);
  ASSERT_EQ(records.rows(), 21);
  for (std::size_t step = 1; step < records.rows(); ++step) {
    const auto at = [&](Series series, int firm) { return records.series(step, series)[firm]; };
    for (int firm = 0; firm < count_; ++firm) {
      EXPECT_NEAR(at(OwnStock, firm) * std::exp(0.69) + at(Sales, firm), at(Supply, firm), 1e-13);
      unexplained[firms_[firm].sector] += at(Sales, firm) - at(Consumed, firm);
    }
    for (const Link& link : links_)
      unexplained[firms_[link.supplier].sector] -= link.weight * std::pow(at(Level, link.buyer), 1 / 0.95);
  }
  for (const double amount : unexplained) EXPECT_NEAR(amount, 0, 1e-12);
}

TEST_P(BufferedEconomy, RestsAtItsEquilibrium) {
  for (const char* backend : {"cpu", "reference"}) {
    const Outcome outcome =
        run_all(experiment({"start.price=0", "start.level=0", "scenario.scale=0", "run.steps=4"}), {backend})[0];
    EXPECT_LT(outcome.features[Feature::MaxDistance], 1e-12);
  }
}

TEST_P(BufferedEconomy, ChangesOnlyByRoundingWhenItsFirmsAreSplit) {
  const Experiment whole = experiment({"model.b=1"});
  const Outcome one = run_all(whole)[0];
  const Outcome three = run_all(experiment({"model.b=1"}, 3))[0];
  const RecordView before(whole, one, count_);
  const RecordView after(whole, three, 3 * count_);
  for (int firm = 0; firm < 3 * count_; ++firm) {
    EXPECT_NEAR(after.series(20, Price)[firm] / before.series(20, Price)[firm % count_], 1, 1e-10);
    EXPECT_NEAR(3 * after.series(20, Level)[firm], before.series(20, Level)[firm % count_], 1e-11);
  }
}

TEST_P(BufferedEconomy, FollowsTheReferenceAndNamesTheSameLimits) {
  const Experiment run = experiment({"noise.size=0.02", "noise.draw=3"});
  const std::vector<double> fast = run_all(run)[0].records;
  const std::vector<double> plain = run_all(run, {"reference"})[0].records;
  ASSERT_EQ(fast.size(), plain.size());
  // Inputs that have all run out are a tie, which either may name.
  const std::size_t width = fast.size() / 21;
  for (std::size_t k = width; k < fast.size(); ++k) {
    const bool names_input = k % width >= width - count_ && plain[k] > 0 && fast[k] > 0;
    if (names_input && plain[k - std::size_t(Limit - Level) * count_] < 1e-12) continue;
    ASSERT_NEAR(fast[k], plain[k], 1e-12 + 1e-9 * std::abs(plain[k])) << k / width << ", " << k % width;
  }
}

TEST_P(BufferedEconomy, KeepsAClosedFirmsPriceAndRestartsIt) {
  const Experiment run = experiment({"run.lyapunov=true"});
  const Outcome outcome = run_all(run)[0];
  const RecordView records(run, outcome, count_);
  for (std::size_t step = 3; step <= 8; ++step) {
    EXPECT_EQ(records.series(step, Level)[0], 0);
    EXPECT_EQ(records.series(step, Price)[0], records.series(2, Price)[0]);
    EXPECT_EQ(records.series(step, Limit)[0], int(kernels::Bottleneck::Capacity));
  }
  EXPECT_NE(records.series(9, Price)[0], records.series(8, Price)[0]);
  for (const Feature feature : {Feature::MaxDistance, Feature::Move, Feature::Volatility, Feature::Lyapunov})
    EXPECT_TRUE(std::isfinite(outcome.features[feature])) << name_of(feature);
}

TEST(Buffers, AreThePapersModelWithNoCoverAndNothingPerishing) {
  const std::string economy =
      "network = {firms = 20, degree = 4}\nstart.size = 0.2\nrun.steps = 25\nrecord.series = ['level']\nmodel.sigma = "
      "0\n";
  const std::vector<double> paper = run_all(experiment_of(economy, {"model.keep_surplus=true"}))[0].records;
  const std::vector<double> buffered =
      run_all(experiment_of(economy, {"model.cover=0", "model.refill=1", "model.restart=0"}))[0].records;
  ASSERT_EQ(paper.size(), buffered.size());
  for (std::size_t k = paper.size() - 20; k < paper.size(); ++k) EXPECT_NEAR(buffered[k] / paper[k], 1, 1e-10);
}

TEST(Buffers, CallAnEconomyThatHasStoppedForGoodACollapse) {
  const std::string economy =
      "network = {firms = 8, degree = 3}\nmodel.cover = 1\nrun = {steps = 600, window = 200}\n"
      "shock = [{key = 'capacity', size = -1, start = 5}]\n";
  const Outcome stopped = run_all(experiment_of(economy))[0];
  EXPECT_EQ(regime_of(stopped), Regime::Collapse);
  EXPECT_STREQ(pattern_of(Regime::Collapse, stopped.features, Settings()), "standstill");
  EXPECT_NEAR(stopped.features[Feature::CumulativeLoss], 596, 1e-9);
  EXPECT_NEAR(stopped.features[Feature::DirectLoss], 596, 1e-9);
  const Outcome reopened = run_all(experiment_of(
      economy, {"shock.duration=3", "shock.firms=f01", "model.cover=10", "model.speed=0.3", "model.epsilon=5"}))[0];
  EXPECT_EQ(regime_of(reopened), Regime::Competitive);
  EXPECT_EQ(reopened.features[Feature::StoppedShare], 0);
}

}  // namespace
}  // namespace firmnet::testing
