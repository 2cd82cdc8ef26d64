// `firmnet border`: where one regime gives way to another along a key. A line is a member of the experiment without
// that key's sweep, and a unit is a few lines.
#include <set>

#include "host/analysis/regimes.hpp"
#include "host/results/bands.hpp"
#include "host/studies/stability.hpp"
#include "host/support/messages.hpp"
#include "host/surveys/survey.hpp"

namespace firmnet {
namespace {

struct BorderOptions {
  std::string along, by;
  int halvings;
};

constexpr std::uint64_t lines_a_unit = 4;
// Where regimes alternate finely, more would never end.
constexpr std::size_t most_gaps = 32;

using Labels = std::map<double, std::string>;

bool is_unknown(const std::string& label) { return label == "undecided"; }

// A run near a border is too slow to tell, so a border lies between the last value of one regime and the first of the
// next.
Json borders_in(const Labels& labels) {
  Json borders = Json::array();
  const Labels::value_type* last = nullptr;
  for (const auto& entry : labels) {
    if (is_unknown(entry.second)) continue;
    if (last != nullptr && last->second != entry.second) {
      borders.push_back({{"below", last->second},
                         {"above", entry.second},
                         {"value", (last->first + entry.first) / 2},
                         {"low", last->first},
                         {"high", entry.first}});
    }
    last = &entry;
  }
  return borders;
}

// For each sweep point and pair of regimes, the spread over the replicas of its lowest such border.
Json bands_of(const Json& lines, std::uint64_t points) {
  Json bands = Json::array();
  for (std::uint64_t point = 0; point < points; ++point) {
    std::map<std::pair<std::string, std::string>, std::vector<double>> found;
    for (std::uint64_t line = point; line < lines.size(); line += points) {
      std::set<std::pair<std::string, std::string>> seen;
      for (const Json& border : lines[line]["borders"]) {
        const std::pair<std::string, std::string> pair(border["below"], border["above"]);
        if (seen.insert(pair).second) found[pair].push_back(border["value"]);
      }
    }
    std::vector<Json> own;
    for (auto& [pair, values] : found) {
      std::ranges::sort(values);
      own.push_back({{"point", lines[point]["point"]},
                     {"below", pair.first},
                     {"above", pair.second},
                     {"replicas", values.size()},
                     {"q05", quantile(values, 0.05)},
                     {"median", quantile(values, 0.5)},
                     {"q95", quantile(values, 0.95)}});
    }
    std::ranges::stable_sort(own, {}, [](const Json& band) { return number_of(band["median"]); });
    for (Json& band : own) bands.push_back(std::move(band));
  }
  return bands;
}

std::string describe_border(const Json& report) {
  const Json& lines = report["points"];
  const std::uint64_t replicas = lines.back()["replica"].get<std::uint64_t>() + 1;
  const auto digits = [](const Json& number) { return fmt::format("{:.5g}", number_of(number)); };
  std::vector<std::vector<std::string>> rows{{lines[0]["point"].empty() ? "" : "point", "below", "above", report["key"],
                                              replicas > 1 ? "5% to 95%" : "between", replicas > 1 ? "replicas" : ""}};
  for (const Json& band : replicas > 1 ? report["bands"] : Json::array()) {
    rows.push_back({place_of(band, false), band["below"], band["above"], digits(band["median"]),
                    digits(band["q05"]) + " to " + digits(band["q95"]),
                    fmt::format("{} of {}", band["replicas"].dump(), replicas)});
  }
  std::size_t without = 0;
  std::size_t crowded = 0;
  for (const Json& line : lines) {
    without += line["borders"].empty() ? 1 : 0;
    crowded += line["is_crowded"] == true ? 1 : 0;
    for (const Json& border : replicas > 1 ? Json::array() : line["borders"]) {
      rows.push_back({place_of(line, false), border["below"], border["above"], digits(border["value"]),
                      digits(border["low"]) + " to " + digits(border["high"]), ""});
    }
  }
  std::string text = rows.size() > 1 ? as_columns(rows) : "";
  if (without > 0) text += fmt::format("No border was found on {} of {} lines.\n", without, lines.size());
  if (crowded > 0)
    text += fmt::format("On {} lines the regimes alternate too finely, and only the lowest {} changes were narrowed.\n",
                        crowded, most_gaps);
  return text +
         fmt::format("{} values from {} to {} were tried first, and a stretch between two of them may be missed.\n",
                     report["values"].size(), digits(report["values"].front()), digits(report["values"].back()));
}

class Border final : public Survey {
 public:
  Border(Experiment given, BorderOptions options, const KeyRange& range)
      : Survey(without_sweep(given, range)), stored_(std::move(given)), options_(std::move(options)), range_(range) {}

  [[nodiscard]] const Experiment& experiment() const override { return stored_; }

  [[nodiscard]] Outline outline() const override {
    return {"border",
            {"border.json", "border.csv", "bands.csv", pictures_file},
            {{"along", options_.along}, {"by", options_.by}, {"halvings", options_.halvings}},
            (lines().members() + lines_a_unit - 1) / lines_a_unit,
            std::min(lines_a_unit, lines().members()) * range_.values.size()};
  }

  [[nodiscard]] Json report(const std::vector<Outcome>& outcomes) const override {
    Json made = report_of(outcomes);
    made["key"] = range_.column.name;
    made["values"] = range_.values;
    for (const Outcome& outcome : outcomes) {
      for (const Json& line : findings_of(outcome))
        made["points"].emplace_back(heading_of(made["points"].size())).update(line);
    }
    made["bands"] = bands_of(made["points"], lines().points());
    return made;
  }

  void write(const ResultFolder& folder, const Json& report, const std::vector<Outcome>& /*outcomes*/) const override {
    Json borders = Json::array();
    for (const Json& line : report["points"]) {
      for (const Json& border : line["borders"]) borders.push_back(row_of(line, border));
    }
    Json bands = Json::array();
    for (const Json& band : report["bands"]) bands.emplace_back(band["point"]).update(band);
    write_file(folder.staged("border.csv"),
               borders.empty() ? "member,replica,below,above,value,low,high\n" : csv_of(borders));
    write_file(folder.staged("bands.csv"), bands.empty() ? "below,above,replicas,q05,median,q95\n" : csv_of(bands));
    Page page = page_of(stored_, "Borders along " + range_.column.name);
    page.folded("Summary", describe_border(report), true);
    const std::vector<Picture> pictures = pictures_of(report, page);
    finish_page(std::move(page), pictures, folder);
  }

 private:
  // The key is given a value, so that what depends on its being given holds.
  static Experiment without_sweep(Experiment experiment, const KeyRange& range) {
    for (Axis& axis : experiment.axes)
      std::erase_if(axis.columns, [&](const Column& column) { return column.name == range.column.name; });
    std::erase_if(experiment.axes, [](const Axis& axis) { return axis.columns.empty(); });
    range.column.set(range.values.back(), experiment.settings);
    if (range.column.role == Column::Role::Key) experiment.places[range.column.key] = "--along";
    return experiment;
  }

  [[nodiscard]] const Experiment& lines() const { return ensemble().experiment(); }

  [[nodiscard]] Json search(std::uint64_t unit, Search& search) const override {
    const std::uint64_t first = unit * lines_a_unit;
    std::vector<Labels> labels(std::min(lines_a_unit, lines().members() - first));
    std::vector<bool> is_crowded(labels.size());
    for (int round = 0; round <= options_.halvings; ++round) {
      std::vector<std::pair<std::size_t, double>> wanted;
      for (std::size_t line = 0; line < labels.size(); ++line) {
        std::vector<double> values = round == 0 ? range_.values : middles_of(labels[line]);
        if (round > 0 && values.size() > most_gaps) {
          is_crowded[line] = true;
          values.resize(most_gaps);
        }
        for (const double value : values) wanted.emplace_back(line, value);
      }
      const std::vector<std::string> found = labels_of(wanted.size(), search.trials, [&](std::size_t k) {
        auto settings = std::make_shared<Settings>(lines().settings_of(first + wanted[k].first));
        range_.column.set(wanted[k].second, *settings);
        return Request{first + wanted[k].first, settings};
      });
      for (std::size_t k = 0; k < wanted.size(); ++k) labels[wanted[k].first][wanted[k].second] = found[k];
      search.reach((round + 1.0) / (options_.halvings + 1));
    }
    Json made = Json::array();
    for (const Labels& line : labels) {
      made.push_back({{"first", line.begin()->second},
                      {"last", line.rbegin()->second},
                      {"is_crowded", bool(is_crowded[made.size()])},
                      {"borders", borders_in(line)}});
    }
    return made;
  }

  [[nodiscard]] std::vector<double> middles_of(const Labels& labels) const {
    std::vector<double> middles;
    for (auto low = labels.begin(), high = std::next(low); high != labels.end(); low = high++) {
      double middle = (low->first + high->first) / 2;
      if (range_.column.is_whole()) middle = std::floor(middle);
      if (low->second != high->second && !labels.contains(middle)) middles.push_back(middle);
    }
    return middles;
  }

  std::vector<std::string> labels_of(std::size_t count, Trials& trials, const Trials::Ask& ask) const {
    std::vector<std::string> labels(count);
    if (options_.by == "regime") {
      trials.run(count, ask, [&](std::size_t k, Outcome&& outcome) {
        labels[k] = name_of(classify(outcome.features, lines().settings));
      });
      return labels;
    }
    for (std::size_t k = 0; k < count; ++k) {
      try {
        const Request request = ask(k);
        const double rate = growth_rate(ensemble(), ensemble().member(request.member, *request.settings));
        labels[k] = std::isnan(rate) ? "no_equilibrium" : rate < 0 ? "stable" : "unstable";
      } catch (const ImpossibleMember&) {
        labels[k] = name_of(Regime::Invalid);
      }
    }
    return labels;
  }

  // Eigenvalues are found on the searches' own threads.
  [[nodiscard]] std::size_t most_at_once() const override { return options_.by == "regime" ? 256 : threads(); }

  static std::string pair_of(const Json& border) {
    return fmt::format("{} to {}", border["below"].get<std::string>(), border["above"].get<std::string>());
  }

  // The borders of the commonest pairs against another swept key, or else their spread over the replicas.
  std::vector<Picture> pictures_of(const Json& report, Page& page) const {
    std::map<std::string, int> counts;
    for (const Json& band : report["bands"]) counts[pair_of(band)] += band["replicas"].get<int>();
    std::vector<std::string> pairs = each(counts, [](const auto& entry) { return entry.first; });
    std::ranges::stable_sort(pairs, std::greater(), [&](const std::string& pair) { return counts[pair]; });
    name_the_undrawn(page, pairs);
    pairs.resize(std::min(pairs.size(), most_panels_of_a_survey));
    Strands strands = strands_of(lines(), report["points"]);
    std::erase_if(strands.all,
                  [](const Strand& strand) { return strand.points.empty() || (*strand.points[0])["replica"] > 0; });
    if (strands.all.empty()) return {{"border", spread_chart(report, pairs)}};
    std::vector<Picture> pictures;
    for (const Strand& strand : std::span(strands.all).first(std::min(strands.all.size(), most_panels_of_a_survey)))
      pictures.push_back({"border", band_chart(report, strands, strand, pairs)});
    name_the_undrawn(page, each(strands.all, &Strand::place));
    return pictures;
  }

  [[nodiscard]] Chart spread_chart(const Json& report, const std::vector<std::string>& pairs) const {
    Chart chart{"Borders", {range_.column.name}, {"member"}, {}};
    for (const std::string& pair : pairs) {
      Curve curve{pair, {}, {}, Curve::Style::Points, series_colour(chart.curves.size())};
      for (const Json& line : report["points"]) {
        for (const Json& border : line["borders"]) {
          if (pair_of(border) == pair) curve.add(border["value"], line["member"]);
        }
      }
      chart.curves.push_back(curve);
    }
    return chart;
  }

  [[nodiscard]] Chart band_chart(const Json& report, const Strands& strands, const Strand& strand,
                                 const std::vector<std::string>& pairs) const {
    const bool has_replicas = lines().settings[Key::Replicas] > 1;
    Json others{{"point", (*strand.points[0])["point"]}};
    others["point"].erase(strands.key);
    Chart chart{list_of(those(std::vector<std::string>{place_of(others, false),
                                                       has_replicas ? "Median, and 5% to 95% of networks" : "Borders"},
                              [](const std::string& part) { return !part.empty(); })),
                {strands.key, strands.is_log},
                {range_.column.name},
                {}};
    for (const std::string& pair : pairs) {
      const char* const colour = series_colour(chart.curves.size() / 3);
      Curve band{"", {}, {}, Curve::Style::Band, colour};
      Curve median{pair, {}, {}, Curve::Style::Line, colour};
      for (std::size_t k = 0; k < strand.x.size(); ++k) {
        const auto own = std::ranges::find_if(report["bands"], [&](const Json& candidate) {
          return candidate["point"] == (*strand.points[k])["point"] && pair_of(candidate) == pair;
        });
        const bool is_found = own != report["bands"].end();
        median.add(strand.x[k], is_found ? number_of((*own)["median"]) : not_a_number);
        if (is_found && has_replicas) band.add(strand.x[k], (*own)["q05"], (*own)["q95"]);
      }
      chart.curves.insert(chart.curves.end(), {band, median, {"", median.x, median.y, Curve::Style::Points, colour}});
    }
    return chart;
  }

  Experiment stored_;
  BorderOptions options_;
  KeyRange range_;
};

std::unique_ptr<Study> border_study(Experiment given, const Json& own) {
  const BorderOptions options{own["along"], own["by"], own["halvings"]};
  if (options.along.empty()) refuse("firmnet border needs a key. Add one, such as --along model.speed=0.1:0.6");
  check_option("halvings", options.halvings, 0, 50);
  const KeyRange range = key_range(given, "--along", options.along);
  const bool by_regime = options.by == "regime";
  if (!by_regime && range.column.role == Column::Role::ShockNumber)
    refuse("--along {}: stability is of the economy without its shocks. Name a key or a parameter", range.column.name);
  Experiment experiment = for_survey(std::move(given), {.command = Use::Command::Border, .start = true});
  return std::make_unique<Border>(std::move(experiment), options, range);
}

}  // namespace

StudyKind border_kind() {
  StudyKind kind{"border",
                 "Locate the borders between regimes along a key, on every replica",
                 "mine.toml --along model.speed=0.2:0.6 --set run.replicas=20",
                 {{"along", "KEY=FROM:TO, or a KEY that the experiment sweeps", ""},
                  {"by", "the regime of a run, or the stability of the equilibrium", "regime", {"regime", "stability"}},
                  {"halvings", "how often each gap is halved", 8}},
                 border_study,
                 describe_border};
  kind.progress_unit = "parts";
  return kind;
}

}  // namespace firmnet
