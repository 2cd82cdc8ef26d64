
#include "host/support/messages.hpp"
#include "host/tables/filters.hpp"
#include "host/tables/readings.hpp"

namespace firmnet {
namespace {

std::string sheet_names(const std::vector<const Grid*>& sheets) {
  auto names = each(sheets, [](const Grid* grid) { return '"' + grid->sheet + '"'; });
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return list_of(names, 60);
}

struct Selection {
  std::vector<Reading>& readings;
  const std::vector<const Grid*>& sheets;
  const Experiment& given;

  Reading choose() {
    std::vector<Reading*> best;
    for (Reading& reading : readings) {
      if (!best.empty() && reading.grade > best[0]->grade) best.clear();
      if (best.empty() || reading.grade == best[0]->grade) best.push_back(&reading);
    }
    if (best.empty() || best[0]->grade < Grade::Absurd) refuse_all();
    if (!std::ranges::all_of(best, &Reading::is_guess))
      std::erase_if(best, [](const Reading* reading) { return reading->is_guess; });
    if (best[0]->is_guess || (best[0]->grade == Grade::Absurd && best.size() > 1)) refuse_all();
    if (best.size() > 1) ask_which(best);
    Reading& chosen = *best[0];
    if (!chosen.ways.empty()) throw Question(chosen.fault, ways_to(chosen));
    note_others(chosen);
    return std::move(chosen);
  }

  [[nodiscard]] Hints hints_for(const Reading& reading, bool may_need_block = true) const {
    Hints hints = reading.filters;
    const auto is_rival = [&](const Reading& other) {
      return &other != &reading && other.grid == reading.grid &&
             other.grade >= std::max(reading.grade, Grade::Absurd) && other.filters == reading.filters;
    };
    const bool has_block = has(hints, Key::Block, &Hints::value_type::first);
    if (may_need_block && !has_block && std::ranges::any_of(readings, is_rival) && !given.mentions(Key::Block))
      hints.insert(hints.begin(), {Key::Block, reading.area.address(*reading.grid)});
    if (sheets.size() > 1) hints.insert(hints.begin(), {Key::Sheet, reading.grid->sheet});
    return hints;
  }

  [[nodiscard]] std::vector<Hints> ways_to(const Reading& reading) const {
    std::vector<Hints> ways = reading.ways;
    for (Hints& way : ways) {
      const Hints first = hints_for(reading, way[0].first != Key::Block);
      way.insert(way.begin(), first.begin(), first.end());
    }
    return ways;
  }

  [[noreturn]] void ask_which(const std::vector<Reading*>& best) const {
    const auto ways = each(best, [&](const Reading* reading) { return hints_for(*reading); });
    const auto grids = each(best, &Reading::grid);
    const std::string filters = describe_filters(ways);
    const bool in_one_sheet = grids.front() == grids.back();
    const std::string which = !in_one_sheet     ? ", in the sheets " + sheet_names(grids)
                              : filters.empty() ? ""
                                                : ", for " + filters;
    const std::string place = in_one_sheet ? grids[0]->place() : grids[0]->file;
    throw Question(fmt::format("{}: holds {} tables{}", place, best.size(), which), ways);
  }

  [[noreturn]] void refuse_all() const {
    const auto likelihood = [](const Reading& reading) {
      return std::tuple(!reading.fault.empty() || reading.grade == Grade::Absurd,
                        reading.is_labelled && reading.table.sectors() > 3, reading.grid == nullptr, reading.grade,
                        reading.table.sectors());
    };
    const auto likeliest = std::ranges::max_element(readings, {}, likelihood);
    const std::string& file = sheets[0]->file;
    std::string fault = likeliest != readings.end() ? likeliest->fault : "";
    if (fault.empty() && likeliest != readings.end() && !likeliest->warnings.empty())
      fault = likeliest->warnings.back();
    if (fault.empty()) fault = nothing_found(sheets.size() > 1 ? file : sheets[0]->place());
    if (sheets.size() > 1)
      fault += fmt::format(". No other sheet holds a table that passes; {} shows why, for any of {}",
                           flag_name(Key::Sheet), sheet_names(sheets));
    throw Question(
        fault, likeliest != readings.end() && likeliest->grid != nullptr ? ways_to(*likeliest) : std::vector<Hints>(),
        Question::Kind::Guess);
  }

  [[nodiscard]] std::string nothing_found(const std::string& place) const {
    if (!given.list(Key::Filter).empty())
      return fmt::format("{}: a filter needs labels on both axes. Set {} instead", place, option_name(Key::Block));
    if (given.text(Key::Match) == "code")
      return fmt::format("{}: no codes appear on both axes. Set {} and {}", place, option_name(Key::LabelRow),
                         option_name(Key::LabelColumn));
    if (given.mentions(Key::Block))
      return fmt::format(
          "{}: the rows of {} cannot be paired with its columns, since they differ in number and no labels stand on "
          "both axes. Give a square block with {}",
          place, given.text(Key::Block), option_name(Key::Block));
    return fmt::format(
        "{}: no table of flows was found. A table needs two rows and two columns of numbers, and an edge list the "
        "columns supplier and buyer",
        place);
  }

  // Another table must not win by default in silence.
  void note_others(Reading& chosen) const {
    std::vector<std::string> others;
    for (const Reading& other : readings) {
      if (&other == &chosen || other.grid == nullptr || 2 * other.table.sectors() < chosen.table.sectors() ||
          (!other.passes() && !other.is_labelled))
        continue;
      const std::string place =
          (sheets.size() > 1 ? '"' + other.grid->sheet + "\" " : "") + other.area.address(*other.grid);
      const char* why = other.grade == Grade::Unproven ? "unproven" : "fails its accounts";
      others.push_back(fmt::format("{} ({})", place, other.grade == Grade::Coefficients ? "coefficients" : why));
      if (other.grade == Grade::Faulty && (other.has_bad_cell || chosen.grade != Grade::Sound))
        chosen.warnings.push_back("another table was passed over. " + other.fault);
      if (other.grade == Grade::Unbalanced)
        chosen.warnings.push_back(fmt::format("{}: the table in {} fails its accounts, and was passed over",
                                              other.grid->place(), other.area.address(*other.grid)));
    }
    if (!others.empty()) chosen.evidence.identities.emplace_back("other tables", list_of(others, 12));
  }
};

}  // namespace

Reading choose_reading(std::vector<Reading> readings, const std::vector<const Grid*>& sheets, const Experiment& hints) {
  return Selection{readings, sheets, hints}.choose();
}

}  // namespace firmnet
