// Members that are given their draws, or that go on without any.
#include "host/ensemble/noise_path.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

constexpr const char* drawing = R"toml(
[network]
firms = 5
degree = 2
[model]
speed = 0.3
[noise]
size = 0.02
memory = 0.5
[rules]
mood = "0.5 * mood[-1] + common_normal()"
price_move = "usual + 0.01 * (uniform() - 0.5) + 0.002 * mood"
[initial]
mood = "common_uniform()"
[run]
steps = 12
[record]
series = ["price", "level"]
[[sweep]]
key = "model.omega"
values = [0.1, 0.2, 0.3]
)toml";

// Steps `first` to `last` of the draws that noise.draw = 7 makes.
std::string draws_of_seven(const Overrides& overrides, int first, int last) {
  Overrides seventh = overrides;
  seventh.emplace_back("noise.draw=7");
  const Ensemble ensemble(read_inputs(experiment_of(drawing, seventh)));
  const Member member = ensemble.member(0);
  std::string text = "step";
  for (const DrawSource& source : draw_sources(member)) {
    for (int firm = 0; firm < source.columns; ++firm)
      text += "," + source.header(member.technique().network->names[firm]);
  }
  for (int step = first; step <= last; ++step) {
    text += fmt::format("\n{}", step);
    for (const DrawSource& source : draw_sources(member)) {
      for (int firm = 0; firm < source.columns; ++firm) {
        const kernels::RandomWords words = kernels::random_words(member.noise_key(), source.purpose, firm, step);
        text += fmt::format(",{}", source.is_uniform
                                       ? kernels::unit_interval(words.word[0], words.word[1])
                                       : kernels::normal_draw(member.noise_key(), source.purpose, firm, step));
      }
    }
  }
  return text;
}

const std::vector<Overrides> kinds_of_noise{
    {}, {"noise.common=true"}, {"noise.size=0"}, {"rules.price_move=usual", "network.firms=19"}};

Overrides with_file(Overrides overrides, const Path& file) {
  overrides.push_back("noise.file=" + file.string());
  return overrides;
}

TEST(NoisePaths, ThatHoldAnotherDrawsNumbersGiveItsBits) {
  const WarningCollector of_unused_rules;
  const Scratch scratch;
  for (Overrides overrides : kinds_of_noise) {
    const Experiment given =
        experiment_of(drawing, with_file(overrides, scratch.write("noise.csv", draws_of_seven(overrides, 0, 13))));
    const std::vector<Outcome> own = run_all(experiment_of(drawing, overrides));
    overrides.emplace_back("noise.draw=7");
    for (const Machine& machine : {Machine{"cpu", 1, "auto", "members"}, {"cpu", 1, "auto", "firms"}, {"reference"}}) {
      EXPECT_TRUE(same_bits(run_all(given, machine), run_all(experiment_of(drawing, overrides), machine)))
          << overrides[0];
    }
    EXPECT_FALSE(same_bits(run_all(given), own));
  }
}

TEST(NoisePaths, LeaveTheOtherStepsRandom) {
  const Scratch scratch;
  const std::vector<double> own = run_all(experiment_of(drawing))[0].records;
  const auto after = [&](const std::string& text) {
    return run_all(experiment_of(drawing, with_file({}, scratch.write("noise.csv", text))))[0].records;
  };
  const std::size_t width = own.size() / 13;
  const std::vector<double> changed = after(draws_of_seven({}, 6, 7));
  const auto first =
      std::mismatch(own.begin() + std::ptrdiff_t(width), own.end(), changed.begin() + std::ptrdiff_t(width)).first;
  EXPECT_EQ(std::size_t(first - own.begin()) / width, 6U);
  const WarningCollector warnings;
  EXPECT_EQ(after("step,f02\n3,\n").back(), own.back());
  EXPECT_TRUE(mentions(list_of(warnings.messages), {"has 1 of the 12 draws"}));
}

TEST(NoisePaths, ThatAreWrongAreRefusedWithThePlace) {
  const Scratch scratch;
  const auto fault = [&](const std::string& text, const Overrides& overrides = {}) {
    return refusal([&] { run_all(experiment_of(drawing, with_file(overrides, scratch.write("noise.csv", text)))); });
  };
  EXPECT_TRUE(mentions(fault("time,f01\n1,0\n"), {"noise.csv", "no column \"step\""}));
  EXPECT_TRUE(mentions(fault("step,f09\n1,0\n"), {"no firm \"f09\""}));
  EXPECT_TRUE(mentions(fault("step,#6\n1,0\n"), {"no firm #6"}));
  EXPECT_TRUE(mentions(fault("step,f01,#1\n1,0,0\n"), {"another column"}));
  EXPECT_TRUE(mentions(fault("step,f01\n1,0\n1,2\n"), {"line 3", "given twice"}));
  EXPECT_TRUE(mentions(fault("step,f01\n1.5,0\n"), {"line 2", "whole number"}));
  EXPECT_TRUE(mentions(fault("step,f01\n1,inf\n"), {"line 2", "infinite"}));
  EXPECT_TRUE(mentions(fault("step,f01\n1,0\n999999999,0\n"), {"limit"}));
  EXPECT_TRUE(mentions(fault("step,f01\n1,0\n", {"noise.size=0"}), {"Set noise.size"}));
  EXPECT_TRUE(mentions(fault("step,f01\n1,0\n", {"noise.common=true"}), {"named \"noise\""}));
  EXPECT_TRUE(mentions(fault("step,mood#2\n1,0\n"), {"mood#1"}));
  EXPECT_TRUE(mentions(fault("step,price_move#1:f01\n1,2\n"), {"from 0 to 1"}));
  EXPECT_TRUE(mentions(fault("path,step,f01\n3,1,0\n"), {"no path 0", "noise.draw"}));
}

using CudaNoisePaths = OnCuda;
ON_EVERY_DEVICE(CudaNoisePaths);

TEST_P(CudaNoisePaths, HaveTheCpusBitsOnBothPaths) {
  const WarningCollector of_unused_rules;
  const Scratch scratch;
  std::vector<Overrides> kinds = kinds_of_noise;
  kinds.push_back({"rules.price_move=usual", "run.precision=f32"});
  kinds.push_back({"run.lyapunov=true"});
  kinds.push_back({"model.cover=2", "run.calm_steps=5"});
  for (const Overrides& overrides : kinds) {
    const Experiment given =
        experiment_of(drawing, with_file(overrides, scratch.write("noise.csv", draws_of_seven(overrides, 2, 9))));
    for (const char* name : {"auto", "phase"})
      EXPECT_TRUE(same_bits(run_all(given, path(name)), run_all(given))) << name;
  }
}

TEST(CalmSteps, LabelANoisyMemberByWhereItGoesAndChangeNoFeature) {
  constexpr const char* noisy =
      "[network]\nfirms = 12\ndegree = 4\n[noise]\nsize = 1e-14\n[run]\nsteps = 3000\n"
      "[[sweep]]\nkey = 'model.speed'\nvalues = [0.05, 0.2, 0.45, 0.9]";
  const std::vector<Outcome> quiet = run_all(experiment_of(noisy, {"noise.size=0", "run.steps=20000"}));
  const std::vector<Outcome> plain = run_all(experiment_of(noisy));
  for (const char* backend : {"cpu", "reference"}) {
    std::vector<Outcome> calmed = run_all(experiment_of(noisy, {"run.calm_steps=17000"}), {backend});
    for (std::size_t k = 0; k < calmed.size(); ++k) EXPECT_EQ(regime_of(calmed[k]), regime_of(quiet[k])) << k;
    if (std::string_view(backend) == "reference") continue;
    for (Outcome& outcome : calmed) {
      outcome.features[Feature::CalmRegime] = not_a_number;
      outcome.features[Feature::Work] = outcome.features[Feature::StepsRun];
    }
    EXPECT_TRUE(same_bits(calmed, plain));
  }
  EXPECT_EQ(regime_of(plain[1]), Regime::Undecided);
  EXPECT_NE(regime_of(quiet[1]), Regime::Undecided);
}

}  // namespace
}  // namespace firmnet::testing
