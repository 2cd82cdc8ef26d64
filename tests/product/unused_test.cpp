// What an experiment says is all that is used, and all that is stored.
#include <fstream>
#include <random>
#include <sstream>

#include "host/ensemble/unused.hpp"
#include "host/support/cores.hpp"
#include "host/text/numbers.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

std::string another_value(const KeyInfo& key) {
  if (key.key == Key::Refill) return "2";
  if (key.type == KeyType::Flag) return key.number != 0 ? "false" : "true";
  if (key.type == KeyType::Integer) return key.key == Key::Firms ? "9" : "2";
  return key.key == Key::Degree || key.key == Key::InExponent || key.key == Key::OutExponent ? "2" : "0.0625";
}

// The model's, the start's and the noise's keys all show in the recorded prices or levels.
TEST(UnusedKeys, AreExactlyThoseThatChangeNothing) {
  const Overrides common{"network.firms=8", "network.degree=3", "run.steps=40",    "start.size=0.9",
                         "model.sigma=0",   "model.speed=0.9",  "start.savings=1", "record.series=['price','level']"};
  const std::vector<Overrides> cases{{},
                                     {"model.q=0.5", "noise.size=0.01"},
                                     {"network.kind=scale_free", "model.beta_prime=0.2"},
                                     {"model.cover=0.1", "model.restart=0.9"},
                                     {"model.kind=naive"}};
  int unused = 0;
  for (Overrides base : cases) {
    base.insert(base.begin(), common.begin(), common.end());
    const WarningCollector quiet;
    const std::vector<Outcome> before = run_all(experiment_of("", base));
    for (const KeyInfo& key : all_keys()) {
      if (key.type > KeyType::Flag || key.key > Key::ScenarioScale || key.key == Key::LargestComponent) continue;
      // It acts only on steps that leave inputs over, and with substitution there may be none.
      if (key.key == Key::KeepSurplus && experiment_of("", base).settings[Key::Q] > 0) continue;
      Overrides changed = base;
      changed.push_back(key.name + "=" + another_value(key));
      const Experiment experiment = experiment_of("", changed);
      std::vector<Outcome> after;
      try {
        after = run_all(experiment);
      } catch (const InputError&) {
        continue;
      }
      const bool is_unused = !why_unused(experiment, key.key, {Use::Command::Run}).empty();
      EXPECT_EQ(bool(same_bits(before, after)), is_unused) << changed.back() << " after " << base.back();
      unused += is_unused ? 1 : 0;
    }
  }
  EXPECT_GT(unused, 30);
}

TEST(StoredExperiments, ReadBackTheSameOverExtremeValues) {
  const std::vector<double> extremes{0,
                                     1,
                                     -1,
                                     0.1,
                                     1 - 0x1p-53,
                                     1 + 0x1p-52,
                                     5e-324,
                                     2.2250738585072014e-308,
                                     1e-300,
                                     1.234,
                                     1234.567,
                                     1000,
                                     1e15,
                                     0x1p53 - 1,
                                     0x1p53,
                                     0x1p63,
                                     0x1p64,
                                     1.2345678901234567e19,
                                     -1.2345678901234567e19,
                                     1.2345678901234567e21,
                                     1e22,
                                     1.7976931348623157e308,
                                     infinity};
  const std::vector<std::string> texts{"007",
                                       "1,5",
                                       "true",
                                       " a ",
                                       "a = 1,000 # b",
                                       "\"\\'\n\t\x7F",
                                       "~7e \xC2\xA3\xF0\x9F\x92\xB6",
                                       "[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[["};
  std::mt19937 random(11);
  const auto within = [&](const Range& range, bool whole) {
    for (;;) {
      const double value = extremes[random() % extremes.size()];
      if (range.contains(value) && (!whole || value == std::floor(value))) return value;
    }
  };
  for (int trial = 0; trial < 200; ++trial) {
    Experiment written =
        experiment_of("", {"sweep.key=model.omega", "sweep.values=[1,2]", "shock.size=1", "run.replicas=1"});
    for (const KeyInfo& key : all_keys()) {
      if (key.type == KeyType::Text) written.texts[key.key] = texts[random() % texts.size()];
      if (key.type <= KeyType::Flag && key.key != Key::Omega)
        written.settings.set(key.key, within(key.range, key.type >= KeyType::Integer));
      written.places[key.key] = "the test";
      Setting& setting = written.settings.numbers[std::size_t(key.key)];
      if (key.type != KeyType::PerFirm) continue;
      if (const double high = within(key.range, false); std::isfinite(high) && high > setting.value)
        setting.high = high;
    }
    for (double& value : written.axes[0].columns[0].numbers) value = within(info(Key::Omega).range, false);
    Shock& shock = written.settings.shocks[0];
    shock.firms = {texts[random() % texts.size()]};
    for (const ShockNumber& number : shock_numbers()) shock.*number.member = within(number.range, number.whole);

    const std::string toml = resolved_toml(written);
    const Experiment read = experiment_of(toml);
    ASSERT_EQ(resolved_toml(read), toml);
    for (const KeyInfo& key : all_keys()) {
      ASSERT_EQ(read.text(key.key), written.text(key.key)) << key.name;
      if (key.type <= KeyType::Flag) {
        ASSERT_EQ(read.settings[key.key], written.settings[key.key]) << key.name;
      }
    }
    ASSERT_EQ(read.axes[0].columns[0].numbers, written.axes[0].columns[0].numbers);
    ASSERT_EQ(read.settings.shocks[0].firms, shock.firms);
  }
}

TEST(Cores, KeepToTheTightestQuotaOfEitherKindOfCgroup) {
  const Scratch root;
  for (const char* folder : {"job/step", "cpu,cpuacct/old"}) std::filesystem::create_directories(root / folder);
  for (const auto& [name, text] : {std::pair("job/cpu.max", "250000 100000"),
                                   {"job/step/cpu.max", "max 100000"},
                                   {"cpu,cpuacct/old/cpu.cfs_quota_us", "50000"},
                                   {"cpu,cpuacct/old/cpu.cfs_period_us", "100000"}})
    std::ignore = root.write(name, text);
  EXPECT_EQ(cgroup_quota("0::/job/step\n", root / ""), 2.5);
  EXPECT_EQ(cgroup_quota("3:memory:/job\n2:cpu,cpuacct:/old\n", root / ""), 0.5);
  EXPECT_EQ(cgroup_quota("0::/elsewhere\n", root / ""), infinity);
}

TEST(Cores, OfPbsAreEachRanksOwn) {
  const int all = available_cores();
  const Variable threads("NCPUS", std::to_string(all));
  // A quota is the machine's, and is divided.
  std::ostringstream membership;
  membership << std::ifstream("/proc/self/cgroup").rdbuf();
  if (std::isinf(cgroup_quota(membership.str(), "/sys/fs/cgroup"))) {
    EXPECT_EQ(available_cores(8, 1), all);
  }
  const Variable fewer("NCPUS", "1");
  EXPECT_EQ(available_cores(), 1);
}

TEST(Cores, ShareTheirCacheWithThoseOfOtherProcesses) {
  const Scratch cache;
  EXPECT_EQ(cache_bytes_a_thread(1, false, cache / ""), 0U);
  std::ignore = cache.write("size", "32768K\n");
  std::ignore = cache.write("shared_cpu_map", "0000000f,0000000f\n");
  EXPECT_EQ(cache_bytes_a_thread(1, false, cache / ""), 32U << 20);
  EXPECT_EQ(cache_bytes_a_thread(64, false, cache / ""), 4U << 20);
  EXPECT_EQ(cache_bytes_a_thread(1, true, cache / ""), 4U << 20);
}

}  // namespace
}  // namespace firmnet::testing
