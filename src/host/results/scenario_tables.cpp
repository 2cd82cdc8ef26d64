#include "host/results/scenario_tables.hpp"

#include "host/experiment/observed.hpp"
#include "host/results/tables.hpp"
#include "host/scenario/scores.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

// Each row begins with its cell or its member, and the values of the sweeps there.
class SweptTable {
 public:
  SweptTable(const ResultFolder& folder, const Experiment& experiment, const std::string& name,
             const std::string& header, const char* first = "cell")
      : file_(folder.staged("scenario_" + name + ".csv")), cells_(experiment) {
    file_.write(first + sweep_header(experiment) + "," + header + "\n");
  }

  void add(std::uint64_t id, std::initializer_list<std::string_view> texts, const std::vector<double>& numbers) {
    row_ = std::to_string(id);
    cells_.append(row_, id);
    for (const std::string_view text : texts) (row_ += ',') += csv_text(text);
    for (const double number : numbers) append_number(row_ += ',', number);
    file_.write(row_ += '\n');
  }
  void commit() { file_.commit(); }

 private:
  AtomicFile file_;
  SweepCells cells_;
  std::string row_;
};

constexpr const char* economy_columns =
    "output,value_added,hours,consumer_prices,consumption,prices_in_wages,output_alone,value_added_alone,value_added_"
    "leontief,"
    "consumer_prices_alone,consumer_prices_leontief";

void append_economy(std::vector<double>& numbers, const PointAccount& point, Lapse time) {
  for (std::size_t quantity = 0; quantity < quantities; ++quantity)
    numbers.push_back(point.net.mean(Quantity(quantity), time));
  for (const Quantity quantity : {Quantity::ValueAdded, Quantity::Prices}) {
    const ThreeAnswers answers = answers_for(point, quantity, time);
    numbers.insert(numbers.end(), {answers[1], answers[2]});
  }
}

// The level, and its change.
void append_money(std::vector<double>& numbers, const PointAccount& point, Lapse time, int group = -1) {
  const double index = point.net.mean(Quantity::ValueAdded, time, group);
  numbers.insert(numbers.end(),
                 {index * point.value_added(group) * time.length(), point.value_added_change(time, group)});
}

class Tables {
 public:
  Tables(const ResultFolder& folder, const ScenarioAccount& account)
      : folder_(folder), account_(account), plan_(account.plan) {}

  void bottlenecks() const {
    Causes by_limit;
    for (const auto& [cause, loss] : account_.causes)
      by_limit[{cause.first, cause.first == "input" ? cause.second : ""}] += loss;
    std::string text = "limit,input,loss\n";
    for (const auto& [cause, loss] : by_loss(by_limit))
      text += fmt::format("{},{},{}\n", cause.first, csv_text(cause.second), format_number(loss));
    write_file(folder_.staged("bottlenecks.csv"), text);
  }

  void members() const {
    SweptTable table(
        folder_, plan_.ensemble.experiment(), "members",
        "unshocked_regime,unshocked_move,unshocked_loss,loss,direct_loss,peak_loss,peak_step,value_added_change",
        "member");
    for (const MemberAccount& own : account_.members)
      table.add(own.member, {name_of(own.unshocked_regime)},
                {own.unshocked_move, own.unshocked_loss, own.loss, own.direct_loss, own.peak_loss, own.peak_step,
                 own.value_added_change});
    table.commit();
  }

  void causes() const {
    SweptTable table(folder_, plan_.ensemble.experiment(), "causes", "limit,part,loss");
    for (const auto& [cell, point] : account_.points) {
      stop_if_cancelled();
      for (const auto& [cause, loss] : by_loss(point.causes)) table.add(cell, {cause.first, cause.second}, {loss});
    }
    table.commit();
  }

  void paths() const {
    by_point("paths", fmt::format("date,step,steps,{}", economy_columns),
             [&](SweptTable& table, std::uint64_t cell, const PointAccount& point) {
               for (std::size_t span = 0; span < point.net.fine.spans(); ++span) {
                 const Lapse time = point.net.fine.span(span);
                 std::vector<double> numbers{time.from + 1, time.length()};
                 append_economy(numbers, point, time);
                 table.add(cell, {plan_.calendar ? iso_date(plan_.calendar->day_at(time.from)) : ""}, numbers);
               }
             });
  }

  void months() const {
    by_point("months", fmt::format("month,steps,{},value_added_money,value_added_change", economy_columns),
             [&](SweptTable& table, std::uint64_t cell, const PointAccount& point) {
               for (const auto& [label, time] : plan_.months(point.net.fine.whole())) {
                 std::vector<double> numbers{time.length()};
                 append_economy(numbers, point, time);
                 append_money(numbers, point, time);
                 table.add(cell, {label}, numbers);
               }
             });
  }

  void groups(bool regions) const {
    const std::string header = fmt::format(
        "{},name,month,steps,output,value_added,hours,prices,value_added_alone,value_added_leontief,value_added_money,"
        "value_added_change",
        regions ? "region" : "sector");
    by_point(
        regions ? "regions" : "sectors", header, [&](SweptTable& table, std::uint64_t cell, const PointAccount& point) {
          const Breakdown& parts = *point.breakdown;
          std::vector<Month> periods = plan_.months(point.net.fine.whole());
          periods.push_back({"all", point.net.fine.whole()});
          for (const int group : parts.groups(regions)) {
            for (const auto& [label, time] : periods) {
              std::vector<double> numbers{time.length()};
              for (std::size_t quantity = 0; quantity < quantities_of_a_group; ++quantity)
                numbers.push_back(point.net.mean(Quantity(quantity), time, group));
              const ThreeAnswers answers = answers_for(point, Quantity::ValueAdded, time, group);
              numbers.insert(numbers.end(), {answers[1], answers[2]});
              append_money(numbers, point, time, group);
              table.add(
                  cell,
                  {(group < int(parts.codes.size()) ? parts.codes : parts.names)[group], parts.names[group], label},
                  numbers);
            }
          }
        });
  }

  void against(const Observed& observed) const {
    by_point("observed", "series,period,observed,run,alone,leontief",
             [&](SweptTable& table, std::uint64_t cell, const PointAccount& point) {
               for (const auto& [series, period, value, answers] : Scores(plan_, point).comparisons)
                 table.add(cell, {observed.series[series].name, observed.periods[period].label},
                           {value, answers[0], answers[1], answers[2]});
             });
    by_point("scores", "series,period,observations,run,alone,leontief",
             [&](SweptTable& table, std::uint64_t cell, const PointAccount& point) {
               for (const Scores::Score& score : Scores(plan_, point).scores)
                 table.add(cell, {score.series, score.period},
                           {double(score.count), score.errors[0], score.errors[1], score.errors[2]});
             });
  }

 private:
  // For the points that are told in full.
  void by_point(const std::string& name, const std::string& header,
                const std::function<void(SweptTable&, std::uint64_t, const PointAccount&)>& add) const {
    SweptTable table(folder_, plan_.ensemble.experiment(), name, header);
    for (const auto& [cell, point] : account_.points) {
      stop_if_cancelled();
      if (point.answers) add(table, cell, point);
    }
    table.commit();
  }

  const ResultFolder& folder_;
  const ScenarioAccount& account_;
  const AccountPlan& plan_;
};

}  // namespace

std::vector<std::pair<Causes::key_type, double>> by_loss(const Causes& causes) {
  std::vector<std::pair<Causes::key_type, double>> sorted(causes.begin(), causes.end());
  std::erase_if(sorted, [](const auto& own) { return std::abs(own.second) <= 1e-9; });
  std::ranges::stable_sort(sorted, std::greater(), [](const auto& own) { return own.second; });
  return sorted;
}

std::vector<std::string> scenario_files(const Experiment& experiment) {
  if (!is_scenario(experiment)) return {};
  std::vector<std::string> names{"members", "causes", "paths", "sectors", "regions"};
  if (experiment.mentions(Key::FirstDate)) names.emplace_back("months");
  if (experiment.observed) names.insert(names.end(), {"observed", "scores"});
  for (std::string& name : names) name = fmt::format("scenario_{}.csv", name);
  names.emplace_back("bottlenecks.csv");
  return names;
}

void write_scenario_tables(const ResultFolder& folder, const ScenarioAccount& account) {
  const Tables tables(folder, account);
  tables.bottlenecks();
  tables.members();
  tables.causes();
  tables.paths();
  if (account.plan.calendar) tables.months();
  tables.groups(false);
  if (account.by_cost[0]->breakdown->regions > 0) tables.groups(true);
  if (const Observed* observed = account.plan.ensemble.experiment().observed.get()) tables.against(*observed);
}

}  // namespace firmnet
