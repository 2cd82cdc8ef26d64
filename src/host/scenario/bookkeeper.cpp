#include "host/scenario/bookkeeper.hpp"

#include "host/ensemble/direct_effects.hpp"
#include "host/scenario/journal.hpp"

namespace firmnet {
namespace {

// What is followed, in this order. The last five are the experiment's watched names.
enum class Seen : std::uint8_t {
  WageGrowth,
  Consumption,
  PriceIndex,
  Price,
  Level,
  Limit,
  Z,
  Hired,
  Firms,
  Household,
  Outside
};

std::vector<kernels::Row> rows_for_books(const MemberJob& job) {
  std::vector<kernels::Row> rows{Macro::WageGrowth, Macro::Consumption, Macro::PriceIndex,
                                 Field::Price,      Field::Level,       Field::Limit};
  for (const int symbol : job.member.rules->book.watched) rows.push_back(row_of_series(job, symbol));
  return rows;
}

// From firms, the household and outside, as shares of a firm's output at equilibrium.
using LostOrders = std::array<double, 3>;

}  // namespace

class Bookkeeper::Desk {
 public:
  explicit Desk(const Bookkeeper& keeper)
      : keeper_(keeper),
        member_(keeper.member_),
        effects_(member_, keeper.run_.to),
        journal_(keeper.plan_, member_, effects_.accounts, keeper.run_),
        shares_(output_shares(member_)),
        price_(keeper.first_price_.spelled_out(member_.firms())),
        lines_(member_.firms()),
        lost_(member_.firms()),
        rates_(int(Cause::Count) + journal_.breakdown().sectors),
        causes_(rates_),
        time_(keeper.run_.from),
        sees_spending_(member_.rules->book.symbols[member_.rules->book.watched[3]].name == "spending") {}

  void take(double step) {
    const auto seen = [&](Seen which) { return keeper_.reading(int(which)); };
    const Economy& economy = *member_.economy;
    const Equilibrium& rest = economy.equilibrium();
    const Reading price = seen(Seen::Price), level = seen(Seen::Level), limit = seen(Seen::Limit), z = seen(Seen::Z),
                  hired = seen(Seen::Hired), firms = seen(Seen::Firms), household = seen(Seen::Household),
                  outside = seen(Seen::Outside);
    begin(step);
    for (int firm = 0; firm < member_.firms(); ++firm) {
      const double own_level = level[firm] / rest.level[firm];
      const double productivity = z[firm] / economy.z[firm];
      lines_[firm] = {productivity * own_level, own_level, price_[firm] / rest.price[firm], hired[firm]};
      const DirectEffect& effect = effects_.now[firm];
      const LostOrders direct = blame_shocks(firm);
      rate(Cause::Productivity) += shares_[firm] * (effect.productivity - productivity) * own_level;
      blame(firm, int(limit[firm]), effect.productivity * (effect.level - own_level));

      const double final_share = effects_.accounts.final_share[firm];
      const double households = final_share * effects_.accounts.household_share[firm];
      const double per_good = 1 / (economy.z[firm] * rest.level[firm]);
      lost_[firm] = {1 - final_share - firms[firm] * per_good,
                     households - household[firm] / (sees_spending_ ? price_[firm] : 1) * per_good - direct[1],
                     final_share - households - outside[firm] * per_good - direct[2]};
      price_[firm] = price[firm];
    }
    wage_.growth = seen(Seen::WageGrowth)[0];
    journal_.enter(lines_, seen(Seen::Consumption)[0], seen(Seen::PriceIndex)[0], direct_);
    hold(step, {wage_.first});
    wage_.first *= wage_.growth;
  }

  Books close(bool is_dead) {
    const double last = keeper_.run_.to;
    if (is_dead) std::ranges::fill(lines_, Journal::Line{0, 0, not_a_number, 0});
    while (is_dead && time_ < last) {
      const double until = std::min(last, begin(time_ + 1));
      for (int firm = 0; firm < member_.firms(); ++firm) blame_shocks(firm);
      rate(Cause::Collapse) = 1 - direct_;
      journal_.enter(lines_, 0, not_a_number, direct_);
      hold(until, {});
    }
    if (time_ < last) hold(last, wage_);
    Books books = journal_.close();
    books.causes = std::move(causes_);
    return books;
  }

 private:
  double& rate(Cause cause, int offset = 0) { return rates_[int(cause) + offset]; }

  // Returns the last step with the same direct effects.
  double begin(double step) {
    std::ranges::fill(rates_, 0);
    direct_ = 0;
    return effects_.move_to(step);
  }

  void hold(double until, Journal::Wage wage) {
    journal_.hold({time_, until}, wage);
    for (std::size_t k = 0; k < rates_.size(); ++k) causes_[k] += (until - time_) * rates_[k];
    time_ = until;
  }

  // Returns the orders that the shocks take, if those and no cap decide the direct loss.
  LostOrders blame_shocks(int firm) {
    const DirectEffect& effect = effects_.now[firm];
    LostOrders lost{};
    if (effect.productivity == 1 && effect.level == 1) return lost;
    if (effect.level < effect.cap) {
      const double final_share = effects_.accounts.final_share[firm];
      const double households = final_share * effects_.accounts.household_share[firm];
      lost = {0, households * (1 - effect.household), (final_share - households) * (1 - effect.outside)};
    }
    direct_ += shares_[firm] * effect.loss();
    rate(Cause::ShockToSupply) += shares_[firm] * (effect.loss() - lost[1] - lost[2]);
    rate(Cause::ShockToHousehold) += shares_[firm] * lost[1];
    rate(Cause::ShockToOutside) += shares_[firm] * lost[2];
    return lost;
  }

  // The rest of a firm's loss goes to whatever limited it. A plan is made from the orders of the step before, so those
  // that were lost then explain as much of it as they can.
  void blame(int firm, int limit, double loss) {
    using kernels::Bottleneck;
    const double share = shares_[firm];
    if (limit > 0) {
      const kernels::Graph& graph = *keeper_.graph_;
      rate(Cause::Count, journal_.breakdown().sector[graph.supplier[graph.row_start[firm] + limit - 1]]) +=
          share * loss;
    } else if (limit != int(Bottleneck::Plan)) {
      rate(limit == int(Bottleneck::Labour) ? Cause::Labour : Cause::Capacity) += share * loss;
    } else {
      LostOrders alike = lost_[firm];
      for (double& orders : alike) orders = orders * loss > 0 ? orders : 0;
      const double all = alike[0] + alike[1] + alike[2];
      const double explained = std::abs(all) > std::abs(loss) ? loss / all : 1;
      for (int k = 0; k < 3; ++k) rate(Cause::OrdersOfFirms, k) += share * explained * alike[k];
      rate(Cause::OwnPlans) += share * (loss - explained * all);
    }
  }

  const Bookkeeper& keeper_;
  const Member& member_;
  DirectEffects effects_;
  Journal journal_;
  std::vector<double> shares_, price_;  // the second as the step begins
  std::vector<Journal::Line> lines_;
  std::vector<LostOrders> lost_;
  std::vector<double> rates_, causes_;  // in the latest step, and so far
  double time_, direct_ = 0;
  Journal::Wage wage_;
  bool sees_spending_;
};

Bookkeeper::Bookkeeper(const AccountPlan& plan, MemberJob& job)
    : Follower(job, rows_for_books(job)),
      plan_(plan),
      member_(job.member),
      run_{job[Macro::Step], job[Macro::LastStep]},
      is_judged_in_shocks_(
          std::ranges::any_of(member_.shocks,
                              [&](const TimedShock& shock) {
                                return (shock.end > run_.to ? shock.start : shock.end + 3 * shock.recovery) >
                                       job[Macro::LastStep] - std::min(member_.settings[Key::Window], run_.length());
                              })),
      first_price_(job[Field::Price]),
      graph_(job.wiring->graph) {
  // It may refuse, which it must not do in the middle of a run.
  if (plan.ensemble.experiment().observed) std::ignore = plan.breakdown(member_.technique().network);
}

Bookkeeper::~Bookkeeper() = default;

Bookkeeper::Desk& Bookkeeper::desk() {
  if (!desk_) desk_ = std::make_unique<Desk>(*this);
  return *desk_;
}

void Bookkeeper::follow(double step) { desk().take(step); }

Books Bookkeeper::close(const Outcome& outcome) {
  using kernels::StopReason;
  const StopReason stop = outcome.features.stop();
  if (stop == StopReason::Decided) return {Books::Gap::Decided};
  if (stop == StopReason::Reached && last_followed() < run_.to) return {Books::Gap::Reached};
  Books books = desk().close(stop == StopReason::BlewUp);
  books.regime = classify(outcome.features, member_.settings);
  if (is_judged_in_shocks_ && stop == StopReason::Finished && books.regime != Regime::Competitive)
    books.regime = Regime::Undecided;
  desk_.reset();
  return books;
}

}  // namespace firmnet
