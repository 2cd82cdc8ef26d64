// Laws that hold for any economy, tried on seeded random ones.
#include <random>

#include "host/results/records.hpp"
#include "host/support/messages.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

// Includes self-supply and firms with no supplier.
class RandomEconomy : public ::testing::TestWithParam<int> {
 protected:
  RandomEconomy() {
    for (int buyer = 0; buyer < firms_; ++buyer) {
      std::vector<int> suppliers;
      for (int supplier = 0; supplier < firms_ && buyer != 2; ++supplier) {
        if (between(0, 1) < 0.35) suppliers.push_back(supplier);
      }
      for (const int supplier : suppliers)
        edges_ += fmt::format("n{},n{},{},{},{}\n", supplier, buyer, between(0.3, 1.5), 0.5 / double(suppliers.size()),
                              between(0, 0.05));
      rows_.push_back(fmt::format("n{},{},{},{},{},{},{},{},{}\n", buyer, between(0.5, 1.5), between(0.05, 0.3),
                                  between(0, 1), between(0.2, 0.5), between(0.2, 0.6), between(0.05, 0.2),
                                  between(0.05, 0.2), between(0, 0.02)));
    }
    model_ = fmt::format(
        "[model]\nepsilon = 2\nq = {}\nb = {}\nphi = {}\nlambda = {}\nnu = {}\nspend_fraction = {}\nkeep_surplus = "
        "{}\nlabour_scale = {}\n",
        std::array{0.0, 0.0, 0.1, 0.7, infinity}[GetParam() % 5], between(0.8, 1),
        std::array{1.0, 0.3, 4.0, infinity}[GetParam() % 4], between(0, 1), between(0, 1), between(0.7, 1),
        GetParam() % 2 == 0, between(0.5, 2));
  }

  Experiment experiment(const Overrides& overrides = {}) {
    const Path edges = scratch_.write("edges.csv", edges_);
    const Path firms = scratch_.write(
        "firms.csv",
        fmt::format("firm,labour,theta,sigma,speed,price,level,target,own_stock\n{}", fmt::join(rows_, "")));
    return experiment_of(
        fmt::format("[network]\nkind = 'edges'\nfile = '{}'\nfirms_file = '{}'\n{}[start]\nkind = 'file'\n[run]\nsteps "
                    "= 15\n[record]\n"
                    "series = ['price', 'level', 'own_stock', 'supply', 'demand', 'sales', 'consumed', 'fill']\n",
                    edges.string(), firms.string(), model_),
        overrides);
  }
  double between(double low, double high) {
    return low + (high - low) * double(random_()) / double(std::mt19937::max());
  }

  enum Series : std::uint8_t { Price, Level, OwnStock, Supply, Demand, Sales, Consumed, Fill };
  enum Aggregate : std::uint8_t { Savings, WageGrowth, LabourSupply, LabourDemand };

  std::mt19937 random_{unsigned(GetParam())};
  int firms_ = 5 + GetParam();
  std::string edges_ = "supplier,buyer,weight,share,stock\n", model_;
  std::vector<std::string> rows_;
  Scratch scratch_;
};
INSTANTIATE_TEST_SUITE_P(, RandomEconomy, ::testing::Range(0, 10));

TEST_P(RandomEconomy, AccountsForGoodsAndMoneyAndNothingGoesNegative) {
  const Experiment run = experiment({"model.interest=0.01"});
  const Member member = Ensemble(read_inputs(run)).member(0);
  const Outcome outcome = run_all(run)[0];
  const RecordView records(run, outcome, firms_);
  ASSERT_EQ(records.rows(), 16);
  for (std::size_t step = 1; step < records.rows(); ++step) {
    double spent = 0;
    for (int firm = 0; firm < firms_; ++firm) {
      const auto now = [&](Series series) { return records.series(step, series)[firm]; };
      const auto before = [&](Series series) { return records.series(step - 1, series)[firm]; };
      for (int series = Price; series <= Fill; ++series) EXPECT_GE(now(Series(series)), 0);
      EXPECT_NEAR(now(Supply), member.economy->z[firm] * before(Level) + before(OwnStock), 1e-13 * now(Supply));
      EXPECT_NEAR(now(OwnStock) * std::exp(member.sigma[firm]) + now(Sales), now(Supply), 1e-13 * now(Supply));
      EXPECT_LE(now(Sales), now(Demand) * now(Fill) * (1 + 1e-13));
      EXPECT_LE(now(Consumed), now(Sales));
      spent += before(Price) * now(Consumed);
    }
    const auto total = [&](Aggregate aggregate) { return records.aggregate(step, aggregate); };
    EXPECT_GE(total(Savings), 0);
    EXPECT_NEAR(total(Savings) * total(WageGrowth) / 1.01 + spent,
                records.aggregate(step - 1, Savings) + std::min(total(LabourSupply), total(LabourDemand)), 1e-12);
  }
}

TEST_P(RandomEconomy, RestsAtItsEquilibrium) {
  for (const char* backend : {"cpu", "reference"}) {
    const Features features = run_all(experiment({"start.kind=uniform", "run.steps=3"}), {backend})[0].features;
    EXPECT_EQ(features[Feature::HasEquilibrium], 1);
    EXPECT_LT(features[Feature::MaxDistance], 1e-12);
    EXPECT_NEAR(features[Feature::Tension], 0, 1e-12);
  }
}

TEST_P(RandomEconomy, ChangesOnlyByRoundingWhenRenumbered) {
  const Experiment run = experiment();
  const Outcome forward = run_all(run)[0];
  std::ranges::reverse(rows_);
  const Outcome backward = run_all(experiment())[0];
  for (int firm = 0; firm < firms_; ++firm) {
    for (const Series series : {Price, Level}) {
      EXPECT_NEAR(RecordView(run, forward, firms_).series(15, series)[firm] /
                      RecordView(run, backward, firms_).series(15, series)[firms_ - 1 - firm],
                  1, 1e-10);
    }
  }
}

TEST_P(RandomEconomy, FollowsTheReferenceThroughShocksAndNoise) {
  const Experiment run = experiment({"noise.size=0.05", "noise.memory=0.6", "shock.0.size=-0.3", "shock.0.firms=n1",
                                     "shock.0.start=3", "shock.0.duration=2", "shock.0.recovery=3", "shock.1.key=theta",
                                     "shock.1.size=0.5", "shock.1.firms=['n0', 'n3']", "shock.2.key=labour_scale",
                                     "shock.2.size=-0.2", "shock.2.start=6", "shock.2.duration=4"});
  const std::vector<double> fast = run_all(run)[0].records;
  const std::vector<double> plain = run_all(run, {"reference"})[0].records;
  ASSERT_EQ(fast.size(), plain.size());
  for (std::size_t k = fast.size() / 16; k < fast.size(); ++k)
    ASSERT_NEAR(fast[k], plain[k], 1e-12 + 1e-9 * std::abs(plain[k])) << k;
}

}  // namespace
}  // namespace firmnet::testing
