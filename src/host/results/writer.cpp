#include "host/results/writer.hpp"

#include "host/loading/saved_states.hpp"
#include "host/report/captions.hpp"
#include "host/report/terminal.hpp"
#include "host/results/scenario_report.hpp"
#include "host/results/scenario_tables.hpp"
#include "host/rules/listing.hpp"
#include "host/scenario/cautions.hpp"
#include "host/support/messages.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {
namespace {

// Runs a member again with its prices, if its number is added. It may be used for one member after another.
std::string replay_command(const Ensemble& ensemble) {
  const Experiment& experiment = ensemble.experiment();
  const double firms =
      experiment.text(Key::File).empty() ? experiment.largest(Key::Firms) : ensemble.network(0)->firms();
  const double every = std::ceil(experiment.largest(Key::Steps) * (firms + kernels::aggregate_count) * sizeof(double) /
                                 (0.5 * limits::recorded_bytes_a_member));
  return fmt::format("firmnet run experiment.toml -o replay --overwrite --set record.series=price{}{}{} --member",
                     has_netcdf() ? "" : " --set record.format=csv",
                     experiment.list(Key::RecordMembers).empty() ? "" : " --set record.members=all",
                     every > experiment.settings[Key::Every] ? fmt::format(" --set record.every={:.0f}", every) : "");
}

}  // namespace

ResultWriter::ResultWriter(const ResultFolder& folder, const Ensemble& ensemble, const AccountPlan* plan,
                           bool with_records)
    : folder_(folder),
      ensemble_(ensemble),
      members_(folder.staged("members.csv"), ensemble.experiment()),
      cells_(folder.staged("cells.csv"), ensemble.experiment()),
      digest_(ensemble.experiment()),
      effects_(ensemble.experiment()),
      trajectories_(ensemble),
      bands_(folder.staged("bands.csv"), ensemble.experiment()) {
  if (plan != nullptr) account_.emplace(*plan);
  const Experiment& experiment = ensemble.experiment();
  if (!with_records) return;
  if (experiment.settings.on(Key::SaveStates)) states_.emplace(folder.staged(SavedStates::file_name));
  if (!ensemble.records()) return;
  const bool csv = experiment.text(Key::Format) == "csv";
  const bool has_series = !experiment.series().empty();
  if (has_series && csv) files_.push_back(series_csv(folder.staged("series.csv"), experiment));
#ifdef FIRMNET_HAS_NETCDF
  if (has_series && !csv) files_.push_back(series_netcdf(folder.staged("series.nc"), experiment));
#endif
  if (csv || experiment.settings.on(Key::Aggregates) || !experiment.economy_series.empty())
    files_.push_back(aggregates_csv(folder.staged("aggregates.csv"), experiment));
  for (const auto& file : files_) sinks_.push_back(file.get());
  sinks_.push_back(&trajectories_);
  if (experiment.settings[Key::Replicas] > 1) sinks_.push_back(&bands_);
}

ResultWriter::Rows ResultWriter::rows_of(std::vector<Outcome> outcomes) const {
  Rows rows{std::move(outcomes)};
  rows.members.reserve(512 * rows.outcomes.size());
  for (const Outcome& outcome : rows.outcomes) {
    const Regime regime = rows.regimes.emplace_back(classify(outcome.features, ensemble_.experiment().settings));
    members_.append_row(rows.members, outcome, regime);
    rows.details.push_back(digest_.cell_of(outcome.member) ? digest_.details_of(regime, outcome.features) : "");
  }
  return rows;
}

void ResultWriter::add(Rows rows) {
  members_.write(rows.members);
  for (std::size_t k = 0; k < rows.outcomes.size(); ++k)
    add(rows.outcomes[k], rows.regimes[k], std::move(rows.details[k]));
}

void ResultWriter::add(Outcome outcome) {
  std::vector<Outcome> alone;
  alone.push_back(std::move(outcome));
  add(rows_of(std::move(alone)));
}

// Each thread adds its part when those before are in. Records and states are large, and are read a part at a time.
void ResultWriter::add_all(std::size_t parts, const std::function<std::vector<Outcome>(std::size_t)>& read,
                           int threads) {
  std::atomic<std::size_t> added = 0;
  std::atomic<bool> has_failed = false;
  kernels::parallel_for(parts, sinks_.empty() && !states_ ? threads : 1, [&](std::size_t part) {
    std::exception_ptr failure;
    const auto attempt = [&](const auto& work) {
      try {
        if (!failure && !has_failed) work();
      } catch (...) {
        failure = std::current_exception();
      }
    };
    Rows rows;
    attempt([&] {
      stop_if_cancelled();
      rows = rows_of(read(part));
    });
    for (std::size_t now = added; now != part; now = added) added.wait(now);
    attempt([&] { add(std::move(rows)); });
    if (failure) has_failed = true;
    ++added;
    added.notify_all();
    if (failure) std::rethrow_exception(failure);
  });
}

void ResultWriter::add(const Outcome& outcome, Regime regime, std::string details) {
  cells_.add(outcome.member, regime, false);
  effects_.add(outcome.member, regime);
  digest_.add(outcome.member, regime, &outcome, std::move(details));
  if (regime == Regime::Invalid) {
    if (first_invalid_.empty()) first_invalid_ = fmt::format("member {}: {}", outcome.member, outcome.reason);
  } else if (!outcome.reason.empty() && ++flawed_ == 1) {
    first_flawed_ = fmt::format("member {}: {}", outcome.member, outcome.reason);
  }
  reached_ += outcome.features.stop() == kernels::StopReason::Reached ? 1 : 0;
  const bool is_in_account = account_ && account_->add(outcome);
  if (!is_in_account) weigh_loss(outcome, regime);
  if (states_ && regime != Regime::Invalid) states_->add(outcome.member, outcome.state);
  if (outcome.records.empty()) return;
  const std::shared_ptr<const Network> network = ensemble_.network(outcome.member);
  const RecordView records(ensemble_.experiment(), outcome, network->firms());
  for (RecordSink* sink : sinks_) sink->add(outcome.member, records, network->names);
}

void ResultWriter::weigh_loss(const Outcome& outcome, Regime regime) {
  const double loss = outcome.features[Feature::CumulativeLoss];
  const double direct_loss = outcome.features[Feature::DirectLoss];
  if (!note_.empty() || !dwarfs(loss, direct_loss)) return;
  const bool never_rests = ensemble_.is_noisy() || regime == Regime::Collapse || regime == Regime::Oscillating ||
                           regime == Regime::Crises || regime == Regime::Deflationary;
  note_ = explain_loss(ensemble_.experiment(),
                       {fmt::format("The loss of member {}", outcome.member), loss, direct_loss, regime,
                        never_rests ? "Some of it may come with no shock at all, and --set scenario.accounts=1000 "
                                      "measures against the unshocked economy."
                                    : ""});
}

void ResultWriter::add_inferred(std::uint64_t member, Regime regime) {
  cells_.add(member, regime, true);
  digest_.add(member, regime, nullptr, "inferred from its neighbours");
  ++inferred_;
}

std::string ResultWriter::describe() const {
  const Experiment& experiment = ensemble_.experiment();
  const std::uint64_t total = std::accumulate(digest_.counts.begin(), digest_.counts.end(), std::uint64_t(0));
  std::string text;
  if (total == 1 && digest_.first && first_invalid_.empty()) {
    const auto& [regime, outcome] = *digest_.first;
    const Features& features = outcome.features;
    text = fmt::format("{} {}\n", name_of(regime), pattern_or_reason(regime, outcome, experiment.settings));
    if (reached_ > 0) text += "  run.until was reached\n";
    for (const Feature feature : feature_columns(experiment)) {
      const bool about_shocks = feature >= Feature::PeakLoss && feature <= Feature::RecoveryTime;
      if (std::isnan(features[feature]) || (feature > Feature::StepsRun && feature < Feature::Distance) ||
          (about_shocks && !experiment.has_shocks()) || feature == Feature::CalmRegime)
        continue;
      text += fmt::format("  {:<24}{:.6g}\n", name_of(feature), features[feature]);
    }
    const std::vector<std::string> columns = measure_columns(experiment);
    for (std::size_t k = 0; k < outcome.measures.size(); ++k) {
      if (!std::isnan(outcome.measures[k])) text += fmt::format("  {:<23} {:.6g}\n", columns[k], outcome.measures[k]);
    }
    return text;
  }
  for (int regime = 0; regime < regime_count; ++regime) {
    const std::uint64_t count = digest_.counts_on_map[regime];
    if (count == 0) continue;
    text += fmt::format("{:<13}{:>10} {:>6.1f}%", name_of(Regime(regime)), count,
                        100 * double(count) / double(total + inferred_));
    const Digest::Spread& spread = digest_.lyapunov[regime];
    if (spread.count > 1)
      text += fmt::format("   Lyapunov exponent {:.3g}, standard deviation {:.2g}, from {:.3g} to {:.3g}", spread.mean,
                          spread.deviation(), spread.low, spread.high);
    text += '\n';
  }
  for (std::size_t k = 0; k < digest_.measures.size(); ++k) {
    const Digest::Spread& spread = digest_.measures[k];
    const std::string name = experiment.list(Key::Measures)[k] + "_mean";
    text += spread.count == 0 ? fmt::format("{} is known for no member\n", name)
                              : fmt::format("{} is {:.4g} on average, and from {:.4g} to {:.4g}, in {} of {} members\n",
                                            name, spread.mean, spread.low, spread.high, spread.count, total);
  }
  if (!experiment.text(Key::Until).empty())
    text += fmt::format("{} of {} members reached run.until; `steps_run` says when\n", reached_, total);
  if (flawed_ > 0)
    text += fmt::format(
        "{} of {} members have a measure that is NaN; the column `pattern` has each one's reason. The first is {}\n",
        flawed_, total, first_flawed_);
  if (!first_invalid_.empty()) {
    text += fmt::format("{} of {} members are invalid; the column `pattern` has each one's reason. The first is {}\n",
                        digest_.counts[std::size_t(Regime::Invalid)], total, first_invalid_);
  }
  if (inferred_ > 0) {
    text += fmt::format(
        "{} of {} cells were run, and the others inferred. Shares are of the whole map{}\n", total, total + inferred_,
        ensemble_.experiment().settings.on(Key::Lyapunov) ? ", and exponents of the cells that ran" : "");
  }
  if (digest_.is_sample())
    text += fmt::format("These shares are of the {} members that ran, which crowd on the borders, and not of the map\n",
                        total);
  const bool scans_starts =
      experiment.swept(Key::StartPrice) != nullptr || experiment.swept(Key::StartLevel) != nullptr;
  if (scans_starts && !std::isnan(digest_.basin_entropy()))
    text += fmt::format("basin entropy {:.4f}\n", digest_.basin_entropy());
  if (ensemble_.is_noisy()) {
    text += experiment.is_naive() || !experiment.mentions(Key::CalmSteps)
                ? "A noisy economy never comes to rest, so it is undecided unless it collapses: see its volatility.\n"
                : "Each regime is the one that follows when the noise is taken away at the end.\n";
    if (!experiment.is_naive() && !experiment.mentions(Key::CalmSteps))
      text += "With --set run.calm_steps=20000, its regime is the one that follows when the noise is taken away.\n";
  }
  if (!digest_.losses().bars.empty()) text += to_terminal(digest_.losses(), 10);
  return text;
}

Page ResultWriter::page(const RunReport& report, const Json& manifest) const {
  const Experiment& experiment = ensemble_.experiment();
  Page page(experiment.text(Key::Title).empty() ? "firmnet run" : experiment.text(Key::Title));
  page.paragraph(fmt::format("{} member{}, run by firmnet {} on {} in {}.", report.summary.members,
                             report.summary.members == 1 ? "" : "s", version(), report.summary.backend,
                             experiment.text(Key::Precision)));
  if (manifest["shards"] > 1)
    page.paragraph(fmt::format("This is shard {} of {}; firmnet merge joins them.", manifest["shard"].dump(),
                               manifest["shards"].dump()));
  if (!ensemble_.note_on_rest().empty()) page.paragraph("Note that " + ensemble_.note_on_rest() + ".");
  if (!note_.empty()) page.paragraph(note_);
  if (digest_.measures.size() > Digest::pictured_measures && !experiment.axes.empty())
    page.paragraph(fmt::format("The measures from {} on are not drawn, and members.csv has them.",
                               experiment.list(Key::Measures)[Digest::pictured_measures]));
  if (account_) add_scenario(page, *account_);
  std::vector<std::string> figures;
  if (!digest_.losses().bars.empty()) figures.push_back(to_svg(digest_.losses()));
  for (const Map& map : report.maps) figures.push_back(to_svg(map));
  for (std::size_t measure = 0; measure < Digest::pictured_measures; ++measure) {
    for (const Map& map : digest_.maps_of_measure(measure)) figures.push_back(to_svg(map));
  }
  if (report.summary.members > 1) figures.push_back(to_svg(digest_.shares()));
  BarChart importance = effects_.importance();
  for (Bar& bar : importance.bars) bar.label = in_words(bar.label);
  if (!importance.bars.empty()) figures.push_back(to_svg(importance));
  for (const Chart& chart : effects_.pairs()) figures.push_back(to_svg(chart));
  for (const Chart& chart : report.charts) figures.push_back(to_svg(chart));
  if (!report.maps.empty()) {
    page.paragraph(
        "Point at a cell for its features and the command, run in this folder, that replays it. Click to hold it." +
        digest_.note_on_thinning());
  }
  for (const std::string& note : {effects_.note(), bands_.note(), trajectories_.note()}) {
    if (!note.empty()) page.paragraph(note);
  }
  page.figures(figures, replay_command(ensemble_));
  if (ensemble_.rules().book.has_own_work()) page.folded("Rules", describe_rules(experiment, ensemble_.rules().book));
  page.folded("Summary", report.text);
  page.folded("Experiment", read_file(folder_.latest("experiment.toml")));
  return page;
}

RunReport ResultWriter::finish(Json& manifest, int threads) {
  // The disk takes these while the report is drawn.
  std::future<void> tables = std::async(std::launch::async, [&] {
    const EngineThread thread;
    members_.commit();
    cells_.commit();
  });
  if (states_) states_->commit();
  for (RecordSink* sink : sinks_) sink->commit();

  if (account_) {
    account_->close(threads);
    if (!account_->reason_for_loss.empty()) note_.clear();
    if (!account_->members.empty()) write_scenario_tables(folder_, *account_);
    const std::string unrest = account_->warning_of_unrest();
    if (!unrest.empty()) warn("{}: {}", ensemble_.experiment().source, unrest);
    manifest["scenario"] = {{"accounts", account_->members.size()}, {"unshocked_at_rest", unrest.empty()}};
  }

  RunReport report{
      {manifest.value("backend", ""), 0, {}, digest_.economy_steps, manifest.value("simulation_seconds", 0.0)},
      digest_.maps(),
      digest_.charts(),
      describe() + (account_ ? describe_scenario(*account_) : "") + (note_.empty() ? "" : note_ + "\n")};
  for (const std::vector<Chart>* more : {&bands_.charts, &trajectories_.charts})
    report.charts.insert(report.charts.end(), more->begin(), more->end());
  manifest["regimes"] = Json::object();
  for (int regime = 0; regime < regime_count; ++regime) {
    const char* name = name_of(Regime(regime));
    report.summary.members += digest_.counts[regime];
    manifest["regimes"][name] = report.summary.regimes[name] = digest_.counts[regime];
    if (inferred_ > 0) manifest["regimes_on_map"][name] = digest_.counts_on_map[regime];
    const Digest::Spread& spread = digest_.lyapunov[regime];
    if (spread.count > 0)
      manifest["lyapunov"][name] = {{"members", spread.count},
                                    {"mean", spread.mean},
                                    {"deviation", spread.deviation()},
                                    {"low", spread.low},
                                    {"high", spread.high}};
  }
  if (!ensemble_.note_on_rest().empty()) manifest["equilibrium_at_rest"] = false;
  for (const Bar& bar : effects_.importance().bars) manifest["importance"][bar.label] = bar.value;
  manifest["members"] = report.summary.members;
  if (!manifest.contains("relabelled")) manifest["economy_steps"] = std::uint64_t(digest_.economy_steps);
  if (!std::isnan(digest_.basin_entropy())) manifest["basin_entropy"] = digest_.basin_entropy();
  write_file(folder_.staged("report.html"), page(report, manifest).html());
  tables.get();
  return report;
}

bool has_netcdf() {
#ifdef FIRMNET_HAS_NETCDF
  return true;
#else
  return false;
#endif
}

void check_series_format(const Experiment& experiment) {
  if (has_netcdf() || experiment.text(Key::Format) != "netcdf" || experiment.series().empty()) return;
  refuse("{}: this build lacks NetCDF. Set record.format = \"csv\", or install it (libnetcdf-dev) and build again",
         experiment.place(Key::Series));
}

}  // namespace firmnet
