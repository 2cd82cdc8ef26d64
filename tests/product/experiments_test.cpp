#include "host/support/installation.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"
#include "support/helpers.hpp"

namespace firmnet::testing {
namespace {

std::string refusal_of(const std::string& toml, const Overrides& overrides = {}) {
  return refusal([&] { const Ensemble ensemble(read_inputs(experiment_of(toml, overrides))); });
}

TEST(Keys, AreListedInTheOrderOfTheirEnumeration) {
  ASSERT_EQ(all_keys().size(), std::size_t(Key::Count));
  for (const KeyInfo& key : all_keys()) EXPECT_EQ(&info(key.key), &key) << key.name;
}

TEST(Experiments, RowsOfAScanShareTheirEconomies) {
  const Ensemble ensemble(
      read_inputs(experiment_of("", {"sweep.0.key=model.speed", "sweep.0.values=[0.1,0.2]", "sweep.1.key=model.epsilon",
                                     "sweep.1.from=1", "sweep.1.to=2", "sweep.1.count=500"})));
  std::vector<std::shared_ptr<const Economy>> first_row(500);
  for (std::size_t id = 0; id < first_row.size(); ++id) first_row[id] = ensemble.member(id).economy;
  for (std::size_t id = 0; id < first_row.size(); ++id)
    ASSERT_EQ(ensemble.member(500 + id).economy, first_row[id]) << id;
}

TEST(Experiments, BadInputNamesThePlaceTheCauseAndTheFix) {
  EXPECT_TRUE(mentions(refusal_of("[model]\n\nsgima = 1"), {"line 3", "model.sigma"}));
  EXPECT_TRUE(mentions(refusal_of("[modle]\nsigma = 1"), {"line 1", "\"model\""}));
  EXPECT_TRUE(mentions(refusal_of("[run]\nspeed = 1"), {"line 2", "model.speed"}));
  EXPECT_TRUE(mentions(refusal_of("[model]\nsigma = -1"), {"line 2", "at least 0"}));
  EXPECT_TRUE(mentions(refusal_of("[model]\n\xC2\xA3 = 1"), {"line 2", "not valid TOML"}));
  EXPECT_TRUE(mentions(refusal_of("[model]\nsigma = nan"), {"line 2", "out of range"}));
  EXPECT_TRUE(mentions(refusal_of("[network]\ndegree = 100"), {"line 2", "at most 99"}));
  EXPECT_TRUE(
      mentions(refusal_of("[network]\nkind = 'edges'\nfile = 'absent.csv'"), {"line 3", "absent.csv", "no such file"}));
  EXPECT_TRUE(mentions(refusal_of("[network]\nkind = 'reguler'"), {"\"regular\""}));
  EXPECT_TRUE(mentions(refusal_of("[run]\nsteps = 20,000"), {"line 2", "without the comma"}));
  EXPECT_TRUE(mentions(refusal_of("[[sweep]]\nkey = 'model.sigma'\nvalues = [1,\n-2]"), {"line 4", "out of range"}));
  EXPECT_TRUE(mentions(refusal_of("[[sweep]]\nkey = 'model.sped'\nvalues = [1]"), {"line 2", "model.speed"}));
  EXPECT_TRUE(mentions(refusal_of("[[sweep]]\nkey = 'start.price'\nvalues = [1]"), {"no effect", "start.kind"}));
  EXPECT_TRUE(mentions(refusal_of("", {"start.target=0"}), {"start.target", "no effect"}));
  EXPECT_TRUE(mentions(refusal_of("[[shock]]\nfirms = ['f1']\nsize = 1"), {"line 1", "no firm \"f1\""}));
  EXPECT_TRUE(mentions(refusal_of("", {"model.epsilon=-20"}), {"--set model.epsilon", "more than -15"}));
  EXPECT_TRUE(mentions(refusal_of("", {"run.member=1"}), {"no member 1"}));
  EXPECT_TRUE(mentions(refusal_of("", {"model.speed"}), {"KEY=VALUE"}));
}

TEST(Experiments, AFirmsFileMustNameTheLinkedFirmsAndNoTotal) {
  const Scratch scratch;
  const auto with_firms = [&](const char* firms) {
    return refusal_of(
        "", {"network.kind=edges", "network.file=" + scratch.write("e.csv", "supplier,buyer\na,b\nb,a\n").string(),
             "network.firms_file=" + scratch.write("f.csv", firms).string()});
  };
  EXPECT_TRUE(mentions(with_firms("firm,z\na,2\nB2,2\n"), {"lacks the firm \"b\""}));
  EXPECT_TRUE(mentions(with_firms("firm,z\na,2\nb,2\nTotal,4\n"), {"looks like a total"}));
  EXPECT_TRUE(mentions(with_firms("firm,sigam\na,2\nb,2\n"), {"line 1", "\"sigma\""}));
  EXPECT_TRUE(mentions(with_firms("firm,sigma\na,2\nb,-2\n"), {"line 3", "out of range"}));
}

TEST(Experiments, TheLastAxisVariesFastestAndReplicasSlowest) {
  const Experiment experiment = experiment_of(
      "[run]\nreplicas = 2\n[[sweep]]\nkey = 'model.speed'\nfrom = 0.1\nto = 0.4\ncount = 4\n"
      "[[sweep]]\nkey = 'model.epsilon'\nfrom = 0.01\nto = 1\ncount = 3\nscale = 'log'");
  EXPECT_EQ(experiment.members(), 24);
  EXPECT_EQ(experiment.replica_of(19), 1);
  EXPECT_EQ(experiment.settings_of(19)[Key::Speed], 0.3);
  EXPECT_EQ(experiment.settings_of(19)[Key::Epsilon], 0.1);
  const Ensemble ensemble(read_inputs(experiment));
  EXPECT_EQ(ensemble.member(1).economy, ensemble.member(4).economy);
  EXPECT_NE(ensemble.network(1)->graph->supplier, ensemble.network(13)->graph->supplier);
}

TEST(Experiments, SetReplacesASweepOfItsKey) {
  const Experiment experiment = load_experiment(Source{"demo", "", {"model.speed=0.3"}});
  ASSERT_EQ(experiment.axes.size(), 1);
  EXPECT_EQ(experiment.settings_of(5)[Key::Speed], 0.3);
}

TEST(Experiments, ReadTheSameAsPeopleSaveAndTypeThem) {
  const std::string plain = resolved_toml(experiment_of(
      "title = 'caf\xC3\xA9'\n[model]\nspeed = 0.25\nsigma = inf\n[run]\nsteps = 20000\nearly_stop = false"));
  EXPECT_EQ(resolved_toml(experiment_of("title = 'caf\xE9'\r\n[Model]\r\n  Speed = 0,25 # slow\r\nsigma = Inf\r\n[ RUN "
                                        "]\r\nsteps = 20 000\r\nearly_stop = False")),
            plain);
  std::string utf16 = "\xFF\xFE";
  for (const char c : std::string("[model]\nspeed = 0.25")) utf16 += {c, '\0'};
  EXPECT_EQ(experiment_of(utf16).settings[Key::Speed], 0.25);
}

TEST(Experiments, EveryReadyOneIsValid) {
  int count = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(configs_folder())) {
    if (entry.path().extension() != ".toml") continue;
    EXPECT_NO_THROW(Ensemble(read_inputs(load_experiment(entry.path())))) << entry.path();
    ++count;
  }
  EXPECT_GT(count, 25);
}

TEST(Numbers, AreReadAsPublishersWriteThem) {
  EXPECT_EQ(parse_number("1,234,567.5"), 1234567.5);
  EXPECT_EQ(parse_number("1.234,5", ','), 1234.5);
  EXPECT_EQ(parse_number("1\xC2\xA0"
                         "997"),
            1997);
  EXPECT_EQ(parse_number("(12)"), -12);
  EXPECT_EQ(parse_number("\xE2\x88\x92"
                         "1.5e-3"),
            -1.5e-3);
  EXPECT_EQ(parse_number(".5"), 0.5);
  for (const char* text : {"1,5", "0,123", "12 34", "5%", "nan", "1e999", "0x10", "--3"})
    EXPECT_FALSE(parse_number(text)) << text;
  for (const double value : {0.1, 1e-320, 123456789012345678.0, -infinity})
    EXPECT_EQ(parse_number(format_number(value)), value);
}

TEST(Text, IsHarmlessInASpreadsheetAndComesBackWhole) {
  for (const std::string name :
       {"=1+1", "<script>", "a,\"b", "@SUM(A1)", "-x", "'=quoted", "it's", "two\nlines", "a;b"}) {
    const std::string cell = csv_text(name);
    EXPECT_EQ(std::string("=+-@").find(cell[cell[0] == '"' ? 1 : 0]), std::string::npos) << cell;
    EXPECT_EQ(parse_delimited("firm,z\n" + cell + ",1\nother,2\n", "firms.csv").cell(1, 0), name);
  }
  EXPECT_EQ(printable("\x1b[2J\xC2\x9B"), "\\x1b[2J\\x9b");
}

}  // namespace
}  // namespace firmnet::testing
