#include "host/scenario/journal.hpp"

namespace firmnet {
namespace {

double mean_wage(Journal::Wage wage, double start, Lapse part) {
  if (wage.growth == 1) return wage.first;
  const double rate = portable_log(wage.growth);
  const double rise = rate * part.length();
  const double at_first = wage.first * portable_exp(rate * (part.from - start));
  // The geometric sum would cancel.
  if (std::abs(rise) < 1e-4) return at_first * portable_exp((rise - rate) / 2);
  return at_first * (portable_exp(rise) - 1) / ((wage.growth - 1) * part.length());
}

}  // namespace

Journal::Journal(const AccountPlan& plan, const Member& member, const RestAccounts& rest, Lapse run)
    : rest_(rest), breakdown_(plan.breakdown(member.technique().network)), books_(plan.blank_books(run)) {
  std::vector<Line> lines;
  lines.reserve(rest.hired.size());
  for (const double hired : rest.hired) lines.push_back({1, 1, 1, hired});
  add_up(lines);
  std::copy_n(economy_.begin(), quantities_of_a_group, economy_size_.begin());
  for (const Amounts& group : groups_) books_.sizes.insert(books_.sizes.end(), group.begin(), group.end());
  books_.paths.resize(books_.fine.spans() * quantities);
  books_.detail.resize(books_.coarse.spans() * books_.sizes.size());
}

// Value added is at the prices of equilibrium: what is made, less the inputs that its level uses up.
void Journal::add_up(std::span<const Line> lines) {
  const Breakdown& parts = *breakdown_;
  const auto value_added = [&](int firm) {
    return rest_.output[firm] * (lines[firm].output - lines[firm].level) + rest_.value_added[firm] * lines[firm].level;
  };
  groups_.assign(parts.names.size(), {});
  Amounts all{};
  const auto add = [](Amounts& sums, const Amounts& own) {
    for (std::size_t k = 0; k < own.size(); ++k) sums[k] += own[k];
  };
  for (int firm = 0; firm < int(lines.size()); ++firm) {
    const Line& line = lines[firm];
    const double size = rest_.output[firm];
    Amounts own{size * line.output, value_added(firm), line.hired * (1 - rest_.import_share[firm]), size * line.price};
    add(groups_[parts.sector[firm]], own);
    if (!parts.region.empty()) add(groups_[parts.region[firm]], own);
    own[int(Quantity::Prices)] *= rest_.final_share[firm] * rest_.household_share[firm];
    add(all, own);
  }
  for (const auto& [firm, group, weight] : parts.weights) {
    const double at_rest = rest_.value_added[firm];
    groups_[group][int(Quantity::ValueAdded)] += std::isnan(weight) ? value_added(firm)
                                                 : at_rest > 0      ? weight * value_added(firm) / at_rest
                                                                    : weight * lines[firm].output;
  }
  std::ranges::copy(all, economy_.begin());
}

void Journal::enter(std::span<const Line> lines, double consumption, double prices_in_wages, double direct_loss) {
  add_up(lines);
  for (std::size_t k = 0; k < quantities_of_a_group; ++k) economy_[k] /= economy_size_[k];
  economy_[int(Quantity::Consumption)] = consumption / economy_size_[int(Quantity::Prices)];
  economy_[int(Quantity::PricesInWages)] = prices_in_wages;
  economy_[int(Quantity::OutputIfAlone)] = 1 - direct_loss;
}

void Journal::hold(Lapse lapse, Wage wage) {
  const auto spread = [&](const Timeline& timeline, std::vector<double>& into, const auto& rows) {
    timeline.each_within(lapse, [&](std::size_t span, Lapse part) {
      const double share = part.length() / timeline.span(span).length();
      const double in_money = share * mean_wage(wage, lapse.from, part);
      double* next = &into[span * into.size() / timeline.spans()];
      for (const auto& row : rows) {
        for (std::size_t k = 0; k < row.size(); ++k)
          *next++ += (Quantity(k) == Quantity::Prices ? in_money : share) * row[k];
      }
    });
  };
  spread(books_.fine, books_.paths, std::span(&economy_, 1));
  spread(books_.coarse, books_.detail, groups_);
  const double loss = 1 - economy_[int(Quantity::Output)];
  if (loss > books_.peak_loss) std::tie(books_.peak_loss, books_.peak_step) = std::pair(loss, lapse.from + 1);
  books_.farthest = std::max(books_.farthest, std::abs(loss));
}

Books Journal::close() {
  for (std::size_t k = 0; k < books_.detail.size(); ++k) books_.detail[k] /= books_.sizes[k % books_.sizes.size()];
  return std::move(books_);
}

}  // namespace firmnet
