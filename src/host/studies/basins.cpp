// `firmnet basins`: how far from equilibrium an economy can start and still return, at each sweep point once any sweeps
// of the start itself are set aside.
#include <algorithm>

#include "host/ensemble/unused.hpp"
#include "host/loading/inputs.hpp"
#include "host/studies/registry.hpp"
#include "host/studies/stability.hpp"
#include "host/studies/thresholds.hpp"
#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

struct BasinOptions {
  int starts;
  std::vector<double> sizes;
};

std::string describe_basins(const Json& report);

constexpr std::array moved_parts{"price", "level", "both"};
constexpr int rungs = 21, bisections = 8;
constexpr std::uint64_t searches_a_point = 2 * moved_parts.size();
constexpr int starts_a_block = rungs + bisections;  // as much work as a search

Experiment with_start(Experiment experiment, const std::string& kind) {
  replace_start(experiment, kind);
  drop_recording(experiment);
  return experiment;
}

constexpr std::size_t pictured_points = 6;
constexpr std::string_view flattery =
    "These pushes move all firms alike, which flatters the economy: a far smaller one to a few firms may tip it. "
    "firmnet tipping finds that.";

BarChart reach_chart(const Json& reach, const std::string& title) {
  BarChart chart{title, "largest log change from which it returns", {}};
  const std::vector<Swatch> legend = regime_legend();
  for (const char* part : moved_parts) {
    for (const char* way : {"up", "down"}) {
      const Json& found = reach[part][way];
      const std::string fate = found["fate"].is_null() ? "competitive" : found["fate"];
      chart.bars.push_back({fmt::format("{} {}", part, way), std::abs(std::log1p(found["returns"].get<double>())),
                            found["fate"].is_null() ? "the most tried" : "then " + fate,
                            std::ranges::find(legend, fate, &Swatch::name)->colour});
    }
  }
  return chart;
}

Chart fractions_chart(const Json& fractions, const std::string& title) {
  Chart chart{title, {"start.size"}, {"share of starts, with its 95% interval"}, {}};
  for (const auto& [regime, colour] : regime_legend()) {
    Curve band{"", {}, {}, Curve::Style::Band, colour};
    Curve shares{regime, {}, {}, Curve::Style::Points, colour};
    std::map<double, Json> by_size;
    for (const Json& group : fractions) by_size[group["size"]] = group;
    for (const auto& [size, group] : by_size) {
      const double share = group["regimes"].contains(regime) ? number_of(group["regimes"][regime]["share"]) : 0;
      const Interval interval = share_interval(share * number_of(group["starts"]), group["starts"]);
      band.add(size, interval.low, interval.high);
      shares.add(size, share);
    }
    if (sum(shares.y) > 0) chart.curves.insert(chart.curves.end(), {band, shares});
  }
  return chart;
}

Json fractions_of(const std::vector<double>& counts, double size, int starts) {
  Json result{{"size", size}, {"starts", starts}};
  double entropy = 0;
  for (std::size_t index = 0; index < counts.size(); ++index) {
    const auto regime = Regime(index);
    const double count = counts[index];
    if (count == 0 && regime != Regime::Competitive) continue;
    const Interval interval = share_interval(count, starts);
    result["regimes"][name_of(regime)] = {{"share", count / starts}, {"low", interval.low}, {"high", interval.high}};
    entropy -= count > 0 ? count / starts * portable_log(count / starts) : 0;
  }
  result["entropy"] = entropy + 0.0;
  return result;
}

// Each point's units are its searches, then for each size the blocks of its random starts.
class Basins final : public Study {
 public:
  Basins(Experiment given, BasinOptions options)
      : given_(std::move(given)),
        options_(std::move(options)),
        random_(read_inputs(with_start(given_, "random"))),
        pushed_(read_inputs(with_start(given_, given_.text(Key::StartKind) == "mixed" ? "mixed" : "uniform"))),
        blocks_((options_.starts + starts_a_block - 1) / starts_a_block),
        units_a_point_(searches_a_point + options_.sizes.size() * blocks_) {}

  [[nodiscard]] Outline outline() const override {
    return {"basins",
            {"basins.json", pictures_file},
            {{"starts", options_.starts}, {"sizes", options_.sizes}},
            points() * units_a_point_,
            starts_a_block};
  }
  [[nodiscard]] const Experiment& experiment() const override { return given_; }
  [[nodiscard]] const Ensemble& ensemble() const override { return random_; }

  const Simulator& begin(const Backend& backend, Control* control) override {
    for (std::uint64_t point = 0; point < points(); ++point) {
      stop_if_cancelled();
      const Member member = random_.member(point);
      if (!member.economy->equilibrium().found)
        refuse("{}: point {} has nowhere to return to, since {}. Raise model.epsilon or model.productivity",
               given_.source, point, member.economy->equilibrium().verdict());
    }
    control_ = control;
    of_random_ = std::make_unique<Simulator>(random_, backend, control);
    of_pushed_ = std::make_unique<Simulator>(pushed_, backend, control);
    return *of_pushed_;
  }

  std::vector<Outcome> run(const std::vector<std::uint64_t>& units) override {
    std::vector<Outcome> outcomes(units.size());
    std::vector<Outcome*> searches;
    std::vector<Outcome*> blocks;
    for (std::size_t k = 0; k < units.size(); ++k) {
      outcomes[k].member = units[k];
      (units[k] % units_a_point_ < searches_a_point ? searches : blocks).push_back(&outcomes[k]);
    }
    find_reach(searches);
    count_regimes(blocks);
    return outcomes;
  }

  [[nodiscard]] Json report(const std::vector<Outcome>& outcomes) const override;

  void write(const ResultFolder& folder, const Json& report, const std::vector<Outcome>& /*outcomes*/) const override {
    Page page = page_of(given_, "Basins of attraction");
    page.paragraph(
        fmt::format("The largest pushes from which the economy returns, and the fates of {} random starts of each "
                    "size. {} basins.json has every figure.",
                    options_.starts, flattery));
    if (points() > pictured_points)
      page.paragraph(fmt::format("The first {} of the {} points are drawn.", pictured_points, points()));
    page.folded("Summary", describe_basins(report));
    std::vector<Picture> pictures;
    for (std::size_t index = 0; index < std::min<std::size_t>(points(), pictured_points); ++index) {
      const std::string where = describe_point(random_.experiment(), index);
      const Json& point = report["points"][index];
      pictures.push_back({"reach", reach_chart(point["reach"], where.empty() ? "Reach" : where)});
      pictures.push_back({"shares", fractions_chart(point["fractions"], where.empty() ? "Random starts" : where)});
    }
    finish_page(std::move(page), pictures, folder);
  }

 private:
  [[nodiscard]] std::uint64_t points() const { return random_.experiment().points(); }

  // A downward push of size s divides by 1 + s, so that the search can come as close to -1 as it needs.
  [[nodiscard]] double change(std::uint64_t search, double size) const {
    const bool by_sign = given_.text(Key::StartKind) == "mixed" && given_.text(Key::StartReversal) == "sign";
    return search % 2 == 1 ? -size / (1 + size) : by_sign ? size / (1 + size) : size;
  }
  void find_reach(const std::vector<Outcome*>& searches);
  void count_regimes(const std::vector<Outcome*>& blocks);

  Experiment given_;
  BasinOptions options_;
  Ensemble random_, pushed_;
  std::uint64_t blocks_, units_a_point_;
  std::unique_ptr<Simulator> of_random_, of_pushed_;
  Control* control_ = nullptr;
};

void Basins::find_reach(const std::vector<Outcome*>& searches) {
  std::vector<double> ladder(rungs);
  // Read from text, since a start must not depend on the C library's pow.
  for (int rung = 0; rung < rungs; ++rung)
    ladder[rung] =
        parse_number(fmt::format("{}e{}", rung % 2 == 0 ? "1" : "3.16227766016837933200", rung / 2 - 4)).value_or(0);
  const auto push = [&](std::size_t k, double size) {
    const std::uint64_t point = searches[k]->member / units_a_point_;
    const std::uint64_t search = searches[k]->member % units_a_point_;
    auto settings = std::make_shared<Settings>(pushed_.experiment().settings_of(point));
    if (search / 2 != 1) settings->set(Key::StartPrice, change(search, size));
    if (search / 2 != 0) settings->set(Key::StartLevel, change(search, size));
    return Request{point, settings};
  };
  Trials trials(*of_pushed_);
  const std::vector<Threshold> thresholds =
      ThresholdSearch{searches.size(), ladder, bisections, push, control_}.run(trials);
  for (std::size_t k = 0; k < searches.size(); ++k) searches[k]->records = thresholds[k].numbers();
}

// Every start of every block runs in one call.
void Basins::count_regimes(const std::vector<Outcome*>& blocks) {
  const auto block_of = [&](const Outcome* unit) { return unit->member % units_a_point_ - searches_a_point; };
  const auto first_draw = [&](const Outcome* unit) { return block_of(unit) % blocks_ * starts_a_block; };
  std::vector<std::uint64_t> first_position{0};
  for (Outcome* unit : blocks) {
    const std::uint64_t starts = std::min<std::uint64_t>(starts_a_block, options_.starts - first_draw(unit));
    first_position.push_back(first_position.back() + starts);
    unit->records.assign(regime_count, 0);
    if (control_ != nullptr) control_->done += starts_a_block - starts;
  }
  const auto index_at = [&](std::uint64_t position) {
    return std::ranges::upper_bound(first_position, position) - first_position.begin() - 1;
  };
  std::uint64_t next = 0;
  const auto source = [&]() -> std::optional<Request> {
    if (next == first_position.back()) return std::nullopt;
    const auto index = index_at(next);
    const std::uint64_t point = blocks[index]->member / units_a_point_;
    auto settings = std::make_shared<Settings>(random_.experiment().settings_of(point));
    settings->set(Key::StartSize, options_.sizes[block_of(blocks[index]) / blocks_]);
    settings->set(Key::StartDraw, double(first_draw(blocks[index]) + next++ - first_position[index]));
    return Request{point, settings};
  };
  std::mutex counting;
  of_random_->run(source, [&](std::uint64_t position, Outcome&& outcome) {
    const std::lock_guard lock(counting);
    ++blocks[index_at(position)]->records[std::size_t(classify(outcome.features, given_.settings))];
    if (control_ != nullptr) ++control_->done;
  });
}

Json Basins::report(const std::vector<Outcome>& outcomes) const {
  Json all = Json::array();
  auto unit = outcomes.begin();
  for (std::uint64_t index = 0; index < points(); ++index) {
    Json& point = all.emplace_back(Json{{"point", point_of(random_.experiment(), index)}});
    for (std::uint64_t search = 0; search < searches_a_point; ++search) {
      const Threshold found = Threshold::of(unit++->records);
      point["reach"][moved_parts[search / 2]][search % 2 == 0 ? "up" : "down"] = {
          {"returns", change(search, found.returns) + 0.0},
          {"fails", change(search, found.fails)},
          {"fate", std::isnan(found.fails) ? Json() : Json(name_of(found.fate))}};
    }
    point["fractions"] = Json::array();
    for (const double size : options_.sizes) {
      std::vector<double> counts(regime_count);
      for (std::uint64_t block = 0; block < blocks_; ++block)
        std::ranges::transform(counts, unit++->records, counts.begin(), std::plus());
      point["fractions"].push_back(fractions_of(counts, size, options_.starts));
    }
  }
  return {{"points", all}};
}

std::string describe_reach(const Json& reach) {
  const double returns = reach["returns"];
  const std::string size = returns < -0.999 ? fmt::format("{:+.8g}", returns) : fmt::format("{:+.3g}", returns);
  if (returns == 0)
    return fmt::format("no push tried; at {:+.2g}, {}", reach["fails"].get<double>(), reach["fate"].get<std::string>());
  return reach["fate"].is_null() ? size + ", the most tried"
                                 : fmt::format("{}, then {}", size, reach["fate"].get<std::string>());
}

std::unique_ptr<Study> basins_study(Experiment experiment, const Json& given) {
  const BasinOptions options{given["starts"], given["sizes"]};
  if (options.starts < 1 || options.starts > 1'000'000)
    refuse("--starts {}: is out of range. Give 1 to 1000000", options.starts);
  for (const double size : options.sizes) check_value("--sizes", info(Key::StartSize), size);
  if (experiment.largest(Key::NoiseSize) > 0)
    refuse("{}: a noisy economy never comes back to rest. Set noise.size = 0, or use firmnet attractors",
           experiment.place(Key::NoiseSize));
  warn_of_unused(experiment, {Use::Command::Basins});
  return std::make_unique<Basins>(std::move(experiment), options);
}

std::string describe_basins(const Json& report) {
  std::string text;
  for (const Json& point : report["points"]) {
    if (!point["point"].empty()) text += printable(point["point"].dump()) + "\n";
    text += fmt::format("  {:<14}{:<32}{}\n", "returns from", "up", "down");
    for (const char* part : moved_parts)
      text += fmt::format("  {:<14}{:<32}{}\n", part, describe_reach(point["reach"][part]["up"]),
                          describe_reach(point["reach"][part]["down"]));
    for (const Json& fractions : point["fractions"]) {
      text += fmt::format("  random starts of size {}:", fractions["size"].dump());
      for (const auto& regime : fractions["regimes"].items()) {
        const auto percent = [&](const char* name) { return 100 * regime.value()[name].get<double>(); };
        text += fmt::format(" {} {:.0f}% ({:.0f} to {:.0f});", regime.key(), percent("share"), percent("low"),
                            percent("high"));
      }
      text += fmt::format(" entropy {:.2f}\n", fractions["entropy"].get<double>());
    }
  }
  return fmt::format("{}{}\n", text, flattery);
}

}  // namespace

StudyKind basins_kind() {
  return {
      "basins",
      "Find the largest perturbations that return, and basin fractions",
      "paper/basins --starts 200 --sizes 0.1,0.5",
      {{"starts", "random starts of each size", 64}, {"sizes", "their sizes, between 0 and 1", {0.01, 0.1, 0.5, 0.9}}},
      basins_study,
      describe_basins};
}

}  // namespace firmnet
