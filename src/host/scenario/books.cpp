#include "host/scenario/books.hpp"

namespace firmnet {
namespace {

// In the order in which they are stored. A later release may add to the end.
template <class Own>
auto lists_of(Own& books) {
  return std::array{&books.fine.edges, &books.coarse.edges, &books.paths, &books.sizes, &books.detail, &books.causes};
}

void take_away(std::vector<double>& values, const std::vector<double>& unshocked, std::size_t width) {
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = is_price(Quantity(k % width)) ? values[k] / unshocked[k] : 1 + (values[k] - unshocked[k]);
}

}  // namespace

double Books::mean(Quantity quantity, Lapse lapse, int group) const {
  if (group < 0) return fine.mean(lapse, [&](std::size_t span) { return path(span, quantity); });
  return coarse.mean(lapse, [&](std::size_t span) { return of_group(span, group, quantity); });
}

double Books::direct_loss() const {
  return std::accumulate(causes.begin(), causes.begin() + int(Cause::OrdersOfFirms), 0.0);
}

Books Books::net_of(const Books& unshocked) const {
  Books net = *this;
  take_away(net.paths, unshocked.paths, quantities);
  take_away(net.detail, unshocked.detail, quantities_of_a_group);
  std::ranges::transform(causes, unshocked.causes, net.causes.begin(), std::minus());
  // A long span hides the deepest step. That is known exactly, and counts where the other economy stays put.
  const bool keeps_peak = !fine.is_by_step() && unshocked.farthest < 0.01 * peak_loss;
  net.peak_loss = keeps_peak ? peak_loss - 1 + unshocked.mean(Quantity::Output, {peak_step - 1, peak_step}) : -infinity;
  for (std::size_t span = 0; span < fine.spans() && !keeps_peak; ++span) {
    const double lost = 1 - net.path(span, Quantity::Output);
    if (lost > net.peak_loss) std::tie(net.peak_loss, net.peak_step) = std::pair(lost, std::ceil(fine.span(span).to));
  }
  return net;
}

std::vector<double> Books::packed() const {
  std::vector<double> numbers{double(int(gap)), double(int(regime)), peak_loss, peak_step, farthest};
  for (const std::vector<double>* list : lists_of(*this)) {
    numbers.push_back(double(list->size()));
    // A NaN's sign differs between machines, and files must not.
    for (const double value : *list) numbers.push_back(std::isnan(value) ? not_a_number : value);
  }
  return numbers;
}

Books Books::unpacked(std::span<const double> numbers) {
  if (numbers.empty()) return {Gap::NotKept};
  Books books{Gap(int(numbers[0])), Regime(int(numbers[1])), numbers[2], numbers[3], numbers[4]};
  numbers = numbers.subspan(5);
  for (std::vector<double>* list : lists_of(books)) {
    const std::span own = numbers.subspan(1, std::size_t(numbers[0]));
    list->assign(own.begin(), own.end());
    numbers = numbers.subspan(1 + own.size());
  }
  return books;
}

}  // namespace firmnet
