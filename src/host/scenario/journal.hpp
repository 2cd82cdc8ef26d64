// Adds up what firms do into books, whether a run or a static answer says so.
#pragma once

#include "host/ensemble/rest_accounts.hpp"
#include "host/scenario/plan.hpp"

namespace firmnet {

class Journal {
 public:
  // The first three are over their equilibrium, and the price is in wages.
  struct Line {
    double output, level, price, hired;
  };
  // The wage is in money, in the first step of a lapse, and then grows by a factor in each.
  struct Wage {
    double first = 1, growth = 1;
  };

  Journal(const AccountPlan& plan, const Member& member, const RestAccounts& rest, Lapse run);

  [[nodiscard]] const Breakdown& breakdown() const { return *breakdown_; }

  // What holds from now on: a line for each firm, and the quantities that only the economy has. Consumption is a value.
  void enter(std::span<const Line> lines, double consumption, double prices_in_wages, double direct_loss);
  // Lapses must follow one another.
  void hold(Lapse lapse, Wage wage);
  Books close();

 private:
  using Amounts = std::array<double, quantities_of_a_group>;
  void add_up(std::span<const Line> lines);

  const RestAccounts& rest_;
  std::shared_ptr<const Breakdown> breakdown_;
  Books books_;
  Amounts economy_size_{};
  std::array<double, quantities> economy_{};
  std::vector<Amounts> groups_;
};

}  // namespace firmnet
