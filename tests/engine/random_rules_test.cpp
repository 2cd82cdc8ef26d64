#include "host/ensemble/stepper.hpp"
#include "support/helpers.hpp"
#include "support/random_rules.hpp"

namespace firmnet::testing {
namespace {

// FIRMNET_PROGRAMS=5000 tries more.
template <class Try>
void each_program(unsigned count, const Try& attempt) {
  const WarningCollector quiet;
  const char* const asked = std::getenv("FIRMNET_PROGRAMS");
  for (unsigned seed = 0; seed < (asked != nullptr ? std::stoul(asked) : count) && !::testing::Test::HasFailure();
       ++seed) {
    const std::string text = RandomRules(seed).text();
    SCOPED_TRACE(fmt::format("program {}:\n{}", seed, text));
    attempt(text, seed);
  }
}

Overrides number_type(unsigned seed) {
  return {seed % 4 == 1 ? "run.precision=f32" : seed % 4 == 2 ? "run.lyapunov=true" : "run.precision=f64"};
}

void expect_near_all(const std::vector<double>& got, const std::vector<double>& wanted) {
  ASSERT_EQ(got.size(), wanted.size());
  for (std::size_t k = 0; k < got.size(); ++k) {
    if (std::isnan(got[k]) && std::isnan(wanted[k])) continue;
    ASSERT_NEAR(got[k], wanted[k], 1e-10 + 1e-9 * std::abs(wanted[k])) << "number " << k;
  }
}

TEST(RandomRules, AgreeWithTheReferenceToRounding) {
  each_program(60, [](const std::string& text, unsigned /*seed*/) {
    const Experiment experiment = experiment_of(text, {"run.save_states=false", "run.replicas=1"});
    const Outcome got = run_all(experiment)[0];
    const Outcome wanted = run_all(experiment, {"reference"})[0];
    ASSERT_EQ(got.features.stop(), kernels::StopReason::Finished) << got.reason;
    expect_near_all(got.records, wanted.records);
    expect_near_all(got.measures, wanted.measures);
    expect_near_all({got.features[Feature::RuleMove]}, {wanted.features[Feature::RuleMove]});
  });
}

TEST(RandomRules, HaveTheSameBitsInBothLayoutsAndUnrecorded) {
  each_program(30, [](const std::string& text, unsigned seed) {
    Overrides overrides = number_type(seed);
    const std::vector<Outcome> wanted = run_all(experiment_of(text, overrides), {"cpu", 1, "auto", "members"});
    EXPECT_TRUE(same_bits(run_all(experiment_of(text, overrides), {"cpu", 2, "auto", "firms"}), wanted));
    overrides.emplace_back("record.series=[]");
    const Outcome plain = run_all(experiment_of(text, overrides))[0];
    EXPECT_EQ(plain.measures, wanted[0].measures);
    EXPECT_EQ(plain.features[Feature::Distance], wanted[0].features[Feature::Distance]);
  });
}

TEST(RandomRules, HaveSlopesThatAgreeWithDifferences) {
  each_program(40, [](const std::string& text, unsigned seed) {
    const Ensemble ensemble(read_inputs(experiment_of(text, {"record.series=[]"})));
    const MemberJob job = make_job(ensemble, ensemble.member(0));
    std::vector<kernels::Row> rows{Field::Price, Field::Level, Macro::Savings};
    for (const kernels::Program::Variable& variable : job.program->variables) {
      if (variable.feeds) rows.push_back(job.of_rules(variable.row));
    }
    const auto each_number = [&](const auto& visit) {
      for (const kernels::Row row : rows) {
        for (int firm = 0; firm < (row.is_of_firms() ? job.layout.firms : 1); ++firm)
          visit(job.layout.place(row).row + firm);
      }
    };
    const auto after_steps = [&](double push) {
      Stepper stepper(job, job.rows());
      std::mt19937 engine(seed);
      each_number([&](int at) {
        stepper.values[at] += push * (stepper.slopes[at] = stepper.values[at] * (double(engine() % 2001) / 1000 - 1));
      });
      stepper.prepare();
      for (int step = 0; step < 3; ++step) stepper.step();
      return std::pair(stepper.values, stepper.slopes);
    };
    constexpr double push = 1e-8;
    const std::vector<double> up = after_steps(push).first;
    const std::vector<double> down = after_steps(-push).first;
    const std::pair here = after_steps(0);
    // Beside a kink, only one side has the slope.
    each_number([&](int at) {
      const double slope = here.second[at];
      const double above = (up[at] - here.first[at]) / push;
      const double below = (here.first[at] - down[at]) / push;
      if (HasFailure()) return;
      EXPECT_LE(std::min(std::abs(slope - above), std::abs(slope - below)),
                1e-5 * (1 + std::abs(slope) + std::abs(up[at])))
          << "row " << at << ": " << slope << " against " << above << " and " << below;
    });
  });
}

using CudaRandomRules = OnCuda;
ON_EVERY_DEVICE(CudaRandomRules);

TEST_P(CudaRandomRules, HaveTheCpusBits) {
  each_program(16, [](const std::string& text, unsigned seed) {
    Overrides overrides = number_type(seed);
    if (seed % 3 == 0) overrides.emplace_back("record.series=[]");
    const Experiment experiment = experiment_of(text, overrides);
    const std::vector<Outcome> wanted = run_all(experiment);
    for (const char* name : {"resident", "phase"})
      EXPECT_TRUE(same_bits(run_all(experiment, path(name)), wanted)) << name;
  });
}

}  // namespace
}  // namespace firmnet::testing
