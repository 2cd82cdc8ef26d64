// `firmnet odds`: the probability of an event within the run. A unit is one of a member's independent estimates, whose
// scatter gives the interval.
#include "host/support/messages.hpp"
#include "host/surveys/odds_report.hpp"
#include "host/surveys/splitting.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

struct OddsOptions {
  std::string event;
  int samples, repeats;
  double least;
};

Experiment odds_experiment(Experiment given) {
  require_full_model(given, "odds");
  Experiment experiment = for_survey(std::move(given), {.command = Use::Command::Odds, .start = true});
  settle_precision(experiment, true);
  if (!experiment.text(Key::NoiseFile).empty())
    refuse("{}: odds are over all paths of noise. Remove noise.file", experiment.place(Key::NoiseFile));
  if (experiment.swept(Key::NoiseDraw) != nullptr)
    refuse("{}: odds are over all paths of noise. Remove the sweep of noise.draw", experiment.place(Key::NoiseDraw));
  return experiment;
}

// Student's, at 97.5%, by a series that is good to 1% from three degrees of freedom.
double student(double freedom) {
  return 1.959964 + (2.372272 + (2.822499 + (2.555850 + 1.589534 / freedom) / freedom) / freedom) / freedom;
}

// The estimates are skewed, so the interval is even in the logarithm. Student's would still hold the truth only about
// 9 times in 10, and is widened by a fifth.
Json estimate_of(const std::vector<Json>& repeats, int samples) {
  const auto count = double(repeats.size());
  const auto all = [&](const char* name) {
    return each(repeats, [&](const Json& one) { return number_of(one[name]); });
  };
  const double mean = sum(all("probability")) / count;
  double squares = 0;
  for (const double estimate : all("probability")) squares += (estimate - mean) * (estimate - mean);
  double error = std::sqrt(squares / (count - 1) / count) / mean;
  const double factor = portable_exp(1.2 * student(count - 1) * error);
  Interval interval{mean / factor, std::min(1.0, mean * factor)};
  if (mean == 0) interval = {0, std::ranges::max(all("bound"))};
  if (std::ranges::max(all("levels")) == 1) {
    interval = share_interval(sum(all("first_hits")), count * samples);
    error = std::sqrt((1 - mean) / (mean * count * samples));
  }
  Json made{{"probability", mean},
            {"low", interval.low},
            {"high", interval.high},
            {"relative_error", mean > 0 ? Json(error) : Json()},
            {"levels", int(std::ranges::max(all("levels")))},
            {"estimates", all("probability")}};
  if (mean == 0) made["note"] = "The event was not found.";
  if (mean > 0 && (error > 0.5 || std::ranges::min(all("probability")) == 0))
    made["note"] = "The repeats disagree, so the interval may be too narrow. Raise --samples.";
  if (const double lost = sum(all("blown_up")); lost > 0) {
    made["note"] = fmt::format("{}{}{} of the runs blew up short of the event, and count as misses.",
                               made.value("note", ""), made.contains("note") ? " " : "", lost);
  }
  return made;
}

class Odds final : public Survey {
 public:
  Odds(Experiment given, OddsOptions options)
      : Survey(with_event(given, options.event)), stored_(std::move(given)), options_(std::move(options)) {
    double most_draws = 0;
    for (const std::uint64_t id : extreme_members(stored_)) {
      const PathShape shape(ensemble(), ensemble().member(id));
      most_draws = std::max(most_draws, double(shape.draws));
      if (std::size_t(shape.empty.width()) > headers_.size()) headers_ = headers_of(id);
    }
    if (most_draws == 0)
      refuse("{}: nothing is random, so the event has no odds. Set noise.size, or draw in a rule", stored_.source);
    // Two levels of samples are held at a time.
    constexpr double memory = 2e9;
    const double bytes = most_draws * sizeof(float) * options_.samples * 1.4;
    if (most_draws > limits::path_draws || bytes > memory) {
      refuse(
          "{}: {} paths of {} draws are too many to hold. Lower run.steps to the horizon that you ask about, or "
          "--samples, or set noise.common",
          stored_.place(Key::Steps), options_.samples, most_draws);
    }
    at_once_ = std::size_t(std::clamp(memory / bytes, 1.0, 256.0));
    kept_paths_ = std::uint64_t(std::clamp(limits::path_draws / most_draws, 1.0, 1000.0));
  }

  [[nodiscard]] const Experiment& experiment() const override { return stored_; }

  [[nodiscard]] Outline outline() const override {
    return {"odds",
            {"odds.json", "odds.csv", "paths.csv", "noise.csv", pictures_file},
            {{"event", options_.event},
             {"samples", options_.samples},
             {"repeats", options_.repeats},
             {"least", options_.least}},
            stored_.members() * options_.repeats,
            std::uint64_t(options_.samples)};
  }

  [[nodiscard]] Json report(const std::vector<Outcome>& outcomes) const override {
    Json made = report_of(outcomes);
    made["event"] = options_.event;
    made["quantity"] = ensemble().experiment().rules.at(quantity_rule).formula;
    for (std::uint64_t member = 0; member < stored_.members(); ++member) {
      const std::span<const Outcome> own = std::span(outcomes).subspan(member * options_.repeats, options_.repeats);
      Json& point = made["points"].emplace_back(heading_of(member));
      describe_member(own, point);
    }
    return made;
  }

  void write(const ResultFolder& folder, const Json& report, const std::vector<Outcome>& outcomes) const override {
    Json rows = Json::array();
    AtomicFile paths(folder.staged("paths.csv"));
    paths.write("member,path,step,quantity,output\n");
    for (const Json& point : report["points"]) {
      rows.push_back(row_of(point, point));
      for (const Json& path : point["paths"]) {
        for (std::size_t k = 0; k < path["output"].size(); ++k) {
          paths.write(fmt::format("{},{},{},{},{}\n", point["member"].dump(), path["path"].dump(),
                                  path["step"].get<std::size_t>() + 1 + k - path["output"].size(),
                                  format_number(number_of(path["quantity"][k])),
                                  format_number(number_of(path["output"][k]))));
        }
      }
    }
    paths.commit();
    write_file(folder.staged("odds.csv"), csv_of(rows));
    write_noise(folder.staged("noise.csv"), outcomes);
    Page page = page_of(stored_, "The odds of an event");
    page.folded("Summary", describe_odds(report), true);
    const std::vector<Picture> pictures = odds_pictures(stored_, report, page);
    finish_page(std::move(page), pictures, folder);
  }

 private:
  [[nodiscard]] std::size_t most_at_once() const override { return at_once_; }

  [[nodiscard]] std::vector<std::string> headers_of(std::uint64_t id) const {
    const Member member = ensemble().member(id);
    std::vector<std::string> headers;
    for (const DrawSource& source : draw_sources(member)) {
      for (int column = 0; column < source.columns; ++column)
        headers.push_back(source.header(member.technique().network->names[column]));
    }
    return headers;
  }

  [[nodiscard]] Json search(std::uint64_t unit, Search& search) const override {
    try {
      Member member = ensemble().member(unit / options_.repeats);
      const auto progress = [&](int levels) { search.reach(1 - 4.0 / (4 + levels)); };
      Splitting found = split(search.trials, member, options_.samples, options_.least,
                              kernels::replica_key(~member.noise_key(), unit % options_.repeats), progress);
      Json made{{"probability", found.probability},
                {"bound", found.bound},
                {"levels", found.levels},
                {"first_hits", found.first_hits},
                {"blown_up", found.blown_up}};
      if (found.probability == 0) return made;
      member.noise_path = std::make_shared<NoisePath>(found.example);
      made["path"] = path_of(member, search.trials);
      // One file holds the draws of them all, under one header.
      if (unit < kept_paths_ && headers_of(member.id) == headers_) {
        const std::size_t rows = made["path"]["step"].get<std::size_t>() + 2 - found.example.first_step;
        found.example.draws.resize(std::min(found.example.draws.size(), rows * found.example.width()));
        search.kept.records = std::move(found.example.draws);
        search.kept.features[Feature::FirstStep] = found.example.first_step;
      }
      return made;
    } catch (const ImpossibleMember& error) {
      return {{"invalid", error.reason()}};
    }
  }

  // The last steps up to the event.
  [[nodiscard]] Json path_of(const Member& member, Trials& trials) const {
    constexpr std::size_t most_steps = 2000;
    const auto make = [&](const Member& /*own*/) {
      return make_job(ensemble(), member, std::vector<std::string>{"output", quantity_rule});
    };
    const Outcome outcome = trials.run(errand_for(member, {make, no_further_leg}));
    const std::vector<double>& records = outcome.records;
    Json path{{"step", std::uint64_t(outcome.features[Feature::StepsRun])}};
    path["output"] = path["quantity"] = Json::array();
    for (std::size_t at = std::max(2 + 2 * most_steps, records.size()) - 2 * most_steps; at < records.size(); at += 2) {
      path["output"].push_back(records[at]);
      path["quantity"].push_back(records[at + 1]);
    }
    return path;
  }

  void describe_member(std::span<const Outcome> outcomes, Json& point) const {
    const std::vector<Json> repeats = each(outcomes, findings_of);
    const auto invalid = std::ranges::find_if(repeats, [](const Json& one) { return one.contains("invalid"); });
    point.update(invalid == repeats.end()
                     ? estimate_of(repeats, options_.samples)
                     : Json{{"probability", nullptr},
                            {"low", nullptr},
                            {"high", nullptr},
                            {"relative_error", nullptr},
                            {"note", "It is invalid: " + (*invalid)["invalid"].get<std::string>()}});
    point["economy_steps"] = std::uint64_t(sum(each(outcomes, [](const Outcome& one) { return one.measures[0]; })));
    const double chance = number_of(point["probability"]);
    const double error = number_of(point["relative_error"]);
    const double plain = stored_.settings_of(point["member"])[Key::Steps] * (1 - chance) / (chance * error * error);
    point["plain_steps"] = std::isfinite(plain) ? Json(std::round(plain)) : Json();
    point["paths"] = Json::array();
    for (std::size_t k = 0; k < repeats.size() && invalid == repeats.end(); ++k) {
      if (!repeats[k].contains("path")) continue;
      point["paths"].emplace_back(Json{{"path", outcomes[k].member}}).update(repeats[k]["path"]);
      if (!point.contains("replay") && !outcomes[k].records.empty())
        point["replay"] = replay_of(point, {"noise.file=noise.csv", fmt::format("noise.draw={}", outcomes[k].member)});
    }
  }

  void write_noise(const Path& name, const std::vector<Outcome>& outcomes) const {
    AtomicFile file(name);
    file.write(fmt::format("path,step,{}\n", fmt::join(each(headers_, csv_text), ",")));
    for (const Outcome& outcome : outcomes) {
      double step = outcome.features[Feature::FirstStep];
      for (std::size_t first = 0; first < outcome.records.size(); first += headers_.size()) {
        std::string row = fmt::format("{},{}", outcome.member, step++);
        for (const double draw : std::span(outcome.records).subspan(first, headers_.size()))
          append_number(row += ',', draw);
        file.write(row + '\n');
      }
    }
    file.commit();
  }

  Experiment stored_;
  OddsOptions options_;
  std::vector<std::string> headers_;  // of noise.csv
  std::size_t at_once_ = 1;
  std::uint64_t kept_paths_ = 1;
};

std::unique_ptr<Study> odds_study(Experiment experiment, const Json& given) {
  const OddsOptions options{given["event"], given["samples"], given["repeats"], given["least"]};
  if (options.event.empty()) refuse("firmnet odds needs an event. Add one, such as --event \"output < 0.3\"");
  check_option("samples", options.samples, 20, 1e6);
  check_option("repeats", options.repeats, 4, 1e5);
  check_option("least", options.least, 1e-100, 1);
  return std::make_unique<Odds>(odds_experiment(std::move(experiment)), options);
}

}  // namespace

StudyKind odds_kind() {
  StudyKind kind{"odds",
                 "Estimate the probability of a rare event under noise",
                 "mine.toml --event \"output < 0.3\" --set noise.size=0.01 --set run.steps=200",
                 {{"event", "a comparison of names of the economy, as in a rule", ""},
                  {"samples", "members at each level", 500},
                  {"repeats", "independent estimates, whose scatter gives the interval", 10},
                  {"least", "give up below this probability", 1e-15}},
                 odds_study,
                 describe_odds};
  kind.progress_unit = "parts";
  return kind;
}

}  // namespace firmnet
