#include "host/experiment/calendar.hpp"

#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

using std::chrono::days;
using std::chrono::year_month_day;

// A date's numbers in their written order, and its shape: y for four digits, n for one or two, m for a month's name,
// and q or p for the Q of a quarter or the M of a month.
struct WrittenDate {
  std::string shape;
  std::vector<int> numbers;
  bool has_dots = false;

  explicit WrittenDate(std::string_view written) {
    const std::string text = lower_case(trimmed(written));
    // A time of day is left out.
    const std::size_t colon = text.find(':');
    const std::size_t end = colon == std::string::npos ? text.size() : std::min(text.find_last_of(" t", colon), colon);
    for (std::size_t at = 0; at < end && shape.size() < 5;) {
      const bool is_number = std::isdigit(static_cast<unsigned char>(text[at])) != 0;
      const std::size_t stop =
          std::min(end, text.find_first_not_of(is_number ? "0123456789" : "abcdefghijklmnopqrstuvwxyz", at));
      const std::string word = text.substr(at, std::max(stop, at + 1) - at);
      at += word.size();
      has_dots = has_dots || word == ".";
      if (word.find_first_of("-/., ") == std::string::npos) add(word, is_number);
    }
  }

  void add(const std::string& word, bool is_number) {
    constexpr std::array<std::string_view, 12> months{"january",   "february", "march",    "april",
                                                      "may",       "june",     "july",     "august",
                                                      "september", "october",  "november", "december"};
    const auto* const month =
        std::ranges::find_if(months, [&](auto name) { return word.size() >= 3 && name.starts_with(word); });
    if (is_number && word.size() <= 4 && word.size() != 3) {
      shape += word.size() == 4 ? 'y' : 'n';
      numbers.push_back(std::stoi(word));
    } else if (month != months.end()) {
      shape += 'm';
      numbers.push_back(int(month - months.begin()) + 1);
    } else {
      shape += word == "q" ? 'q' : word == "m" ? 'p' : '?';
    }
  }

  [[nodiscard]] DayOrder order() const {
    if (shape != "nny") return DayOrder::Unknown;
    return numbers[1] > 12               ? DayOrder::MonthFirst
           : numbers[0] > 12 || has_dots ? DayOrder::DayFirst
                                         : DayOrder::Unknown;
  }
};

double months_since_year_0(Day day) {
  const year_month_day date(day);
  const Dates month = month_of(day);
  return 12.0 * int(date.year()) + unsigned(date.month()) - 1 +
         double((day - month.first).count()) / double((month.end - month.first).count());
}

}  // namespace

std::optional<Dates> read_dates(const std::string& place, std::string_view text, DayOrder order) {
  const WrittenDate written(text);
  const std::string& shape = written.shape;
  const std::vector<int>& numbers = written.numbers;
  const auto dates = [&](int year, int month, int day, int months) {
    const year_month_day first{std::chrono::year(year), std::chrono::month(month), std::chrono::day(day)};
    if (month < 1 || month > 12 || !first.ok())
      refuse("{}: \"{}\" is no date that exists. Write one such as 2020-03-23", place, text);
    return Dates{first, months == 0 ? Day(first) + days(1) : Day(first + std::chrono::months(months))};
  };
  if (shape == "ynn" || shape == "ymn") return dates(numbers[0], numbers[1], numbers[2], 0);
  if (shape == "nmy") return dates(numbers[2], numbers[1], numbers[0], 0);
  if (shape == "mny") return dates(numbers[2], numbers[0], numbers[1], 0);
  if ((shape == "yn" && !written.has_dots && !has(text, ',')) || shape == "ym" || shape == "ypn")
    return dates(numbers[0], numbers[1], 1, 1);
  if (shape == "my") return dates(numbers[1], numbers[0], 1, 1);
  if (shape == "yqn") return dates(numbers[0], 3 * numbers[1] - 2, 1, 3);
  if (shape == "qny") return dates(numbers[1], 3 * numbers[0] - 2, 1, 3);
  if (shape == "nnn" || shape == "nmn" || shape == "mn")
    refuse("{}: \"{}\" has no year of four digits. Write a date such as 2020-03-23", place, text);
  if (shape != "nny") return std::nullopt;
  if (order == DayOrder::Unknown) order = written.order();
  if (order == DayOrder::Unknown && numbers[0] != numbers[1])
    refuse("{}: in \"{}\" either the day or the month could come first. Write a date such as 2020-03-23", place, text);
  const int day = order == DayOrder::DayFirst ? 0 : 1;
  return dates(numbers[2], numbers[1 - day], numbers[day], 0);
}

std::string iso_date(Day day) {
  const year_month_day date(day);
  return fmt::format("{:04}-{:02}-{:02}", int(date.year()), unsigned(date.month()), unsigned(date.day()));
}

Dates month_of(Day day) {
  const year_month_day date(day);
  const year_month_day first = date.year() / date.month() / 1;
  return {first, Day(first + std::chrono::months(1))};
}

DateColumns::DateColumns(const Records& records, const std::vector<int>& columns, double last_step)
    : grid_(records.grid), last_step_(last_step) {
  for (const int row : records.rows) {
    for (const int column : columns) {
      if (order_ == DayOrder::Unknown) order_ = WrittenDate(grid_.cell(row, column)).order();
    }
  }
}

std::optional<Dates> DateColumns::at(int row, int column) const {
  const std::string_view cell = grid_.cell(row, column);
  if (cell.find_first_not_of("0123456789") != std::string_view::npos)
    return read_dates(grid_.place(row, column), cell, order_);
  const double count = grid_.number(row, column).value_or(0);
  if (count <= std::max(last_step_, 15'000.0) || count > 100'000) return std::nullopt;
  const Day day = Day(std::chrono::year(1899) / 12 / 30) + days(int(count));
  return Dates{day, day + days(1)};
}

Calendar::Length Calendar::length_of(const Experiment& experiment, Key key, Length otherwise) {
  const std::string text = lower_case(trimmed(experiment.text(key)));
  if (text.empty()) return otherwise;
  const std::size_t letters = std::min(text.find_first_not_of("0123456789. "), text.size());
  const double count = letters == 0 ? 1 : parse_number(trimmed(text.substr(0, letters))).value_or(0);
  const std::string unit = letters == text.size() ? "day" : text.substr(letters);
  for (const auto& [name, length] : {std::pair<std::string, Length>("day", {1, false}),
                                     {"week", {7, false}},
                                     {"month", {1, true}},
                                     {"quarter", {3, true}},
                                     {"year", {12, true}}}) {
    if ((unit == name || unit == name + "s") && count >= 0.01 && count <= 1000)
      return {count * length.count, length.in_months};
  }
  refuse("{}: {} = \"{}\" is no length of time. Give one such as \"day\", \"2 weeks\", \"quarter\" or \"year\"",
         experiment.place(key), info(key).name, experiment.text(key));
}

std::optional<Calendar> Calendar::of(const Experiment& experiment) {
  const std::string text = experiment.text(Key::FirstDate);
  if (text.empty()) return std::nullopt;
  const std::optional<Dates> first = read_dates(experiment.place(Key::FirstDate), text);
  if (!first) refuse("{}: \"{}\" is no date. Write one such as 2020-03-01", experiment.place(Key::FirstDate), text);
  return Calendar(first->first, length_of(experiment, Key::StepLength, {1, false}),
                  length_of(experiment, Key::TablePeriod, {12, true}));
}

Calendar Calendar::needed_by(const std::string& place, const Experiment& experiment) {
  if (const std::optional<Calendar> calendar = of(experiment)) return *calendar;
  refuse("{}: a date needs a calendar. Set calendar.first_date (--first-date for inspect) to the day of step 1", place);
}

double Calendar::time_of(Day day) const {
  return (step_.in_months ? months_since_year_0(day) - months_since_year_0(first_) : double((day - first_).count())) /
         step_.count;
}

Day Calendar::day_at(double time) const {
  constexpr double rounding = 1e-6;
  const double passed = time * step_.count;
  if (!step_.in_months) return first_ + days(int(std::floor(passed + rounding)));
  const double months = months_since_year_0(first_) + passed + rounding;
  const Dates month = month_of(std::chrono::year(int(months) / 12) / (int(months) % 12 + 1) / 1);
  return month.first + days(int((months - std::floor(months)) * double((month.end - month.first).count())));
}

double Calendar::step_at(const std::string& place, const Dates& dates, Side side) const {
  if (dates.first < first_ && (side == Side::First || dates.end <= first_))
    refuse("{}: {} is before the first day, {}. Move calendar.first_date back", place, iso_date(dates.first),
           iso_date(first_));
  const double time = time_of(side == Side::First ? dates.first : dates.end);
  if (std::abs(time - std::round(time)) > 1e-6)
    warn("some dates of shocks fall within a step, and are moved to its nearer end");
  return std::round(time) + (side == Side::First ? 1 : 0);
}

}  // namespace firmnet
