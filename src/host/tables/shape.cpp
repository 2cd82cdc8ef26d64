// What the numbers of a block look like by themselves.
#include <cmath>
#include <utility>

#include "host/support/numeric.hpp"
#include "host/tables/sums.hpp"

namespace firmnet {
namespace {

// By elimination, which needs no pivots for such a matrix. Any principal part of an inverse is one too.
bool inverts_to_leontief_signs(const Table& table, const std::vector<int>& sectors) {
  const int size = std::min(int(sectors.size()), 60);
  std::vector<Vector> rows(size, Vector(std::size_t(2) * size));
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column < size; ++column) rows[row][column] = table.at(sectors[row], sectors[column]);
    rows[row][size + row] = 1;
  }
  for (int pivot = 0; pivot < size; ++pivot) {
    const double lead = rows[pivot][pivot];
    if (!(lead > 0)) return false;
    for (double& value : rows[pivot]) value /= lead;
    for (int row = 0; row < size; ++row) add_to(rows[row], rows[pivot], row == pivot ? 0 : -rows[row][pivot]);
  }
  double right = 0;
  double wrong = 0;
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column < size; ++column) {
      if (row != column) (rows[row][size + column] < 0 ? right : wrong) += std::abs(rows[row][size + column]);
    }
  }
  // Rounding tells more in a large one.
  return right > 0 && wrong <= (size < 12 ? 0.05 : 0.5) * right;
}

}  // namespace

bool looks_like_coefficients(const Table& table) {
  const Vector sums = table.intermediate(false);
  return std::ranges::max(sums) <= 2 &&
         std::ranges::count_if(sums, [](double total) { return total > 1 + 1e-9; }) * 10 <= table.sectors();
}

bool looks_like_an_inverse(const Table& table) {
  std::vector<int> sectors;
  for (int buyer = 0; buyer < table.sectors(); ++buyer) {
    // Sectors with no output are sometimes left blank.
    if (table.at(buyer, buyer) != 0) sectors.push_back(buyer);
    for (int seller = 0; seller < table.sectors(); ++seller) {
      if (table.at(seller, buyer) > 2 * table.at(buyer, buyer)) return false;
    }
  }
  if (sectors.size() < 2) return false;
  Vector diagonal = each(sectors, [&](int sector) { return table.at(sector, sector); });
  std::ranges::sort(diagonal);
  if (diagonal[0] <= 0 || diagonal[diagonal.size() / 2] > 2 * diagonal[0] || diagonal.back() > 10 * diagonal[0])
    return false;
  return inverts_to_leontief_signs(table, sectors);
}

bool looks_like_a_supply_table(const Table& table) {
  return sum(each(range_of(0, table.sectors()), [&](int k) { return table.at(k, k); })) > 0.75 * sum(table.values);
}

bool is_closed(const Table& table) {
  Vector gaps = table.intermediate(true);
  add_to(gaps, table.intermediate(false), -1);
  return sum(each(gaps, [](double gap) { return std::abs(gap); })) < 0.01 * sum(table.values);
}

double rough_radius(const Table& table) {
  const int sectors = table.sectors();
  const double negligible = table.output.empty() ? 0 : 1e-4 * std::abs(sum(table.output)) / sectors;
  Vector scale(sectors, 1.0);
  for (int sector = 0; sector < sectors && !table.coefficients; ++sector)
    scale[sector] = table.output[sector] > negligible ? 1 / table.output[sector] : 0;
  // Powers of I + A, which converge where those of A would cycle.
  Vector weights(sectors, 1.0 / sectors);
  double growth = 1;
  for (int round = 0; round < 200; ++round) {
    Vector next(sectors);
    for (int seller = 0; seller < sectors; ++seller) {
      for (int buyer = 0; buyer < sectors; ++buyer)
        next[buyer] += weights[seller] * std::max(table.at(seller, buyer), 0.0);
    }
    for (int sector = 0; sector < sectors; ++sector) next[sector] = weights[sector] + next[sector] * scale[sector];
    const double before = std::exchange(growth, sum(next));
    if (!std::isfinite(growth)) return infinity;
    for (int sector = 0; sector < sectors; ++sector) weights[sector] = next[sector] / growth;
    if (round > 8 && std::abs(growth - before) < (sectors < 500 ? 1e-6 : 2e-4)) break;
  }
  return growth - 1;
}

}  // namespace firmnet
