// Dates as people write them, and the steps that they fall in.
#pragma once

#include <chrono>

#include "host/experiment/experiment.hpp"
#include "host/text/records.hpp"

namespace firmnet {

using Day = std::chrono::sys_days;

// A day, a month or a quarter.
struct Dates {
  Day first, end;  // the second is the day after its last
};

// In a date such as 03/04/2020.
enum class DayOrder : std::uint8_t { Unknown, DayFirst, MonthFirst };

// Nothing if the text has not the form of a date. Refuses one that does not exist, or could be read in two ways.
std::optional<Dates> read_dates(const std::string& place, std::string_view text, DayOrder order = DayOrder::Unknown);
std::string iso_date(Day day);
Dates month_of(Day day);

// The dates in some columns of a file. One that can be read in only one way settles the order of day and month for all.
class DateColumns {
 public:
  // A spreadsheet keeps a date as its count of days, which is told from a step by lying beyond `last_step`.
  DateColumns(const Records& records, const std::vector<int>& columns, double last_step);
  [[nodiscard]] std::optional<Dates> at(int row, int column) const;

 private:
  const Grid& grid_;
  double last_step_;
  DayOrder order_ = DayOrder::Unknown;
};

// Time is counted in steps, so that step t runs from t - 1 to t.
class Calendar {
 public:
  enum class Side : bool { First, Last };

  // Nothing without calendar.first_date.
  static std::optional<Calendar> of(const Experiment& experiment);
  // For a date at `place`.
  static Calendar needed_by(const std::string& place, const Experiment& experiment);

  [[nodiscard]] double time_of(Day day) const;
  [[nodiscard]] Day day_at(double time) const;
  // The first or the last step of something that begins or ends then, to the nearest whole one.
  [[nodiscard]] double step_at(const std::string& place, const Dates& dates, Side side) const;
  [[nodiscard]] double days_a_step() const { return step_.in_days(); }
  // How much of the table's flows passes in a step.
  [[nodiscard]] double tables_a_step() const { return step_.in_days() / table_.in_days(); }

 private:
  struct Length {
    double count;
    bool in_months;

    [[nodiscard]] double in_days() const { return count * (in_months ? 365.25 / 12 : 1); }
  };
  static Length length_of(const Experiment& experiment, Key key, Length otherwise);
  Calendar(Day first, Length step, Length table) : first_(first), step_(step), table_(table) {}

  Day first_;
  Length step_, table_;
};

}  // namespace firmnet
