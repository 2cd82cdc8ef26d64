// Totals and subtotals that carry a code on both axes, and so pass for sectors.
#include <algorithm>

#include "host/tables/block.hpp"

namespace firmnet {
namespace {

bool is_sum_of(const Table& table, int sector, const std::vector<int>& parts) {
  for (const bool selling : {true, false}) {
    const auto at = [&](int own, int other) { return selling ? table.at(own, other) : table.at(other, own); };
    double size = 0;
    double miss = 0;
    for (int other = 0; other < table.sectors(); ++other) {
      double total = 0;
      for (const int part : parts) total += at(part, other);
      size += std::abs(at(sector, other));
      miss += std::abs(at(sector, other) - total);
    }
    // A use table's total may include a few products that are no sector.
    if (!(miss < 0.02 * size)) return false;
  }
  return true;
}

}  // namespace

std::vector<int> totals_among(const Table& table) {
  const int sectors = table.sectors();
  std::vector<double> sales(sectors);
  std::vector<double> purchases(sectors);
  for (int seller = 0; seller < sectors; ++seller) {
    for (int buyer = 0; buyer < sectors; ++buyer) {
      sales[seller] += table.at(seller, buyer);
      purchases[buyer] += table.at(seller, buyer);
    }
  }
  // Smallest first, so that a grand total is compared with sectors alone.
  std::vector<int> order(sectors);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int sector) { return sales[sector]; });
  std::vector<bool> is_total(sectors);
  for (const int sector : order) {
    for (const int direction : {-1, 1}) {
      std::vector<int> parts;
      double sold = 0;
      double bought = 0;
      int selling_parts = 0;
      int trials = 0;
      for (int part = sector + direction;
           part >= 0 && part < sectors && sold < 1.02 * sales[sector] && !is_total[sector]; part += direction) {
        if (is_total[part]) continue;
        parts.push_back(part);
        sold += sales[part];
        bought += purchases[part];
        selling_parts += sales[part] != 0 ? 1 : 0;
        const bool sums_agree = std::abs(sold - sales[sector]) < 0.02 * sales[sector] &&
                                std::abs(bought - purchases[sector]) < 0.02 * purchases[sector];
        is_total[sector] = selling_parts >= 2 && sums_agree && ++trials <= 30 && is_sum_of(table, sector, parts);
      }
    }
  }
  std::vector<int> totals;
  for (int sector = 0; sector < sectors; ++sector) {
    if (is_total[sector]) totals.push_back(sector);
  }
  return totals;
}

}  // namespace firmnet
