// `firmnet bursts`: a row for each burst of each member. Rules keep the account of the burst that is under way, and the
// member pauses at its end for the host to read that, so no path is kept. A unit is a few members.
#include "host/support/messages.hpp"
#include "host/surveys/survey.hpp"

namespace firmnet {
namespace {

struct BurstOptions {
  std::string begins, ends;
};

constexpr std::uint64_t members_a_block = 32;
constexpr std::size_t most_bursts = 10'000;  // that are listed for one member

Experiment with_bursts(Experiment experiment, const BurstOptions& options) {
  check_formula(experiment, options.begins, "--begins");
  check_formula(experiment, options.ends, "--ends");
  add_rule(experiment, "burst__begins", options.begins, "--begins");
  add_rule(experiment, "burst__ends", options.ends, "--ends");
  for (const auto& [name, formula] :
       {std::pair("burst__was_calm", "burst__was_calm[-1] or burst__ends"),
        {"burst__lasts", "if(burst__lasts[-1], not burst__ends, burst__was_calm[-1] and burst__begins)"},
        {"burst__is_new", "burst__lasts and not burst__lasts[-1]"},
        {"burst__start", "if(burst__is_new, step, burst__start[-1])"},
        {"burst__loss", "if(burst__is_new, 0, burst__loss[-1]) + if(burst__lasts, 1 - output, 0)"},
        {"burst__peak",
         "if(burst__is_new, 1 - output, if(burst__lasts, max(1 - output, burst__peak[-1]), burst__peak[-1]))"}})
    add_rule(experiment, name, formula, "firmnet bursts");
  experiment.lists[Key::Measures] = {"burst__start", "burst__loss", "burst__peak"};
  experiment.texts[Key::Until] = "burst__lasts[-1] and not burst__lasts";
  return experiment;
}

struct BurstLog {
  Json bursts = Json::array();
  std::uint64_t count = 0;

  // Its last step is the one before that which ends it.
  void add(const MemberJob& job, bool is_over) {
    if (++count > most_bursts) return;
    const double start = variable_of(job, "burst__start");
    bursts.push_back({{"start", std::int64_t(start)},
                      {"length", std::int64_t(job[Macro::Step] - start) + (is_over ? 0 : 1)},
                      {"loss", variable_of(job, "burst__loss")},
                      {"peak_loss", variable_of(job, "burst__peak")},
                      {"is_over", is_over}});
  }
};

// Of the bursts that ended, in ascending order.
std::vector<double> of_whole_bursts(const Json& report, const char* name) {
  std::vector<double> values;
  for (const Json& point : report["points"]) {
    for (const Json& burst : point["bursts"]) {
      if (burst["is_over"] == true && !burst[name].is_null()) values.push_back(burst[name]);
    }
  }
  std::ranges::sort(values);
  return values;
}

std::string describe_bursts_found(const Json& report) {
  std::uint64_t bursts = 0;
  std::uint64_t listed = 0;
  std::size_t bursting = 0;
  std::string text;
  for (const Json& point : report["points"]) {
    bursts += point["count"].get<std::uint64_t>();
    listed += point["bursts"].size();
    bursting += point["count"] > 0 ? 1 : 0;
    if (point.contains("note") && text.empty())
      text = fmt::format("Some members are invalid. The first is {}: {}\n", point["member"].dump(),
                         point["note"].get<std::string>());
  }
  text += fmt::format("{} bursts were found, in {} of {} members.\n", bursts, bursting, report["points"].size());
  if (listed < bursts) text += fmt::format("Only the first {} of each member are listed and summed up.\n", most_bursts);
  const std::size_t whole = of_whole_bursts(report, "length").size();
  if (whole == 0) return text;
  std::vector<std::vector<std::string>> rows{{fmt::format("of the {} that ended", whole), "least", "median", "most"}};
  for (const char* name : {"length", "loss", "peak_loss"}) {
    const std::vector<double> values = of_whole_bursts(report, name);
    if (!values.empty())
      rows.push_back({name, brief(values.front()), brief(values[values.size() / 2]), brief(values.back())});
  }
  return text + as_columns(rows);
}

Chart tail_chart(const std::vector<double>& sorted, const std::string& title, const std::string& label) {
  Chart chart{title,
              {label, !sorted.empty() && sorted.front() > 0 && sorted.back() > 30 * sorted.front()},
              {"share of bursts with at least that", true},
              {{}}};
  const auto count = double(sorted.size());
  for (std::size_t k = 0; k < sorted.size(); k += 1 + (sorted.size() - k) / 100)
    chart.curves[0].add(sorted[k], (count - double(k)) / count);
  return chart;
}

class Bursts final : public Survey {
 public:
  Bursts(Experiment given, BurstOptions options)
      : Survey(with_bursts(given, options)), stored_(std::move(given)), options_(std::move(options)) {}

  [[nodiscard]] const Experiment& experiment() const override { return stored_; }

  [[nodiscard]] Outline outline() const override {
    return {"bursts",
            {"bursts.json", "bursts.csv", pictures_file},
            {{"begins", options_.begins}, {"ends", options_.ends}},
            (stored_.members() + members_a_block - 1) / members_a_block,
            std::min(members_a_block, stored_.members())};
  }

  [[nodiscard]] Json report(const std::vector<Outcome>& outcomes) const override {
    Json made = report_of(outcomes);
    for (const Outcome& outcome : outcomes) {
      for (const Json& member : findings_of(outcome))
        made["points"].emplace_back(heading_of(made["points"].size())).update(member);
    }
    return made;
  }

  void write(const ResultFolder& folder, const Json& report, const std::vector<Outcome>& /*outcomes*/) const override {
    Json rows = Json::array();
    for (const Json& point : report["points"]) {
      for (const Json& burst : point["bursts"]) rows.push_back(row_of(point, burst));
    }
    write_file(folder.staged("bursts.csv"),
               rows.empty() ? "member,replica,start,length,loss,peak_loss,is_over\n" : csv_of(rows));
    Page page = page_of(stored_, "Bursts");
    page.paragraph(fmt::format("A burst begins when {}, and ends when {}. The charts pool all members.",
                               options_.begins, options_.ends));
    page.folded("Summary", describe_bursts_found(report), true);
    std::vector<Picture> pictures;
    for (const auto& [name, title, label] :
         {std::tuple("length", "How long bursts last", "steps"),
          {"loss", "What bursts cost", "output lost, in steps of equilibrium output"}}) {
      const std::vector<double> values = of_whole_bursts(report, name);
      if (!values.empty()) pictures.push_back({name, tail_chart(values, title, label)});
    }
    finish_page(std::move(page), pictures, folder);
  }

 private:
  [[nodiscard]] Json search(std::uint64_t unit, Search& search) const override {
    const std::uint64_t first = unit * members_a_block;
    std::vector<BurstLog> logs(std::min(members_a_block, stored_.members() - first));
    const auto ask = [&](std::size_t k) {
      const auto make = [&, k](Member own) {
        logs[k] = {};
        return make_job(ensemble(), std::move(own));
      };
      const auto next_leg = [&, k](const MemberJob& job) -> std::optional<Leg> {
        const bool is_over = job[Macro::Stop] == int(kernels::StopReason::Reached);
        if (is_over || variable_of(job, "burst__lasts") != 0) logs[k].add(job, is_over);
        if (!is_over || job[Macro::Step] >= job[Macro::LastStep]) return std::nullopt;
        return Leg::to(job[Macro::LastStep], 0);
      };
      return Request{first + k, nullptr, std::make_shared<Errand>(Errand{make, next_leg})};
    };
    const std::vector<Outcome> outcomes = search.trials.run(logs.size(), ask);
    Json made = Json::array();
    for (std::size_t k = 0; k < logs.size(); ++k) {
      const Features& features = outcomes[k].features;
      made.push_back({{"steps_run", std::int64_t(features[Feature::StepsRun])},
                      {"blew_up", features.stop() == kernels::StopReason::BlewUp},
                      {"count", logs[k].count},
                      {"bursts", std::move(logs[k].bursts)}});
      if (features.never_ran()) made.back()["note"] = outcomes[k].reason;
    }
    return made;
  }

  Experiment stored_;
  BurstOptions options_;
};

std::unique_ptr<Study> bursts_study(Experiment given, const Json& own) {
  if (own["begins"].get<std::string>().empty() || own["ends"].get<std::string>().empty())
    refuse("--begins or --ends is empty. Give a formula, or leave the option out");
  require_full_model(given, "bursts");
  Experiment experiment = for_survey(std::move(given), {.command = Use::Command::Bursts, .start = true});
  settle_precision(experiment, true);
  return std::make_unique<Bursts>(std::move(experiment), BurstOptions{own["begins"], own["ends"]});
}

}  // namespace

StudyKind bursts_kind() {
  return {"bursts",
          "List every burst, with its start, length and loss",
          "paper/crises -o results/bursts",
          {{"begins", "a formula of the economy, as in a rule", "distance > 0.01"},
           {"ends", "the same; it must also hold once before the first", "distance < 0.0001"}},
          bursts_study,
          describe_bursts_found};
}

}  // namespace firmnet
