// A social accounting matrix, in which activities make commodities and pay factors. Its flows among all of those are
// no input-output table, but two of its blocks are a use and a make table.
#include "host/support/messages.hpp"
#include "host/tables/readings.hpp"

namespace firmnet {
namespace {

double paid(const Table& table, const std::vector<int>& to, const std::vector<int>& by) {
  double total = 0;
  for (const int row : to) {
    for (const int column : by) total += std::abs(table.at(row, column));
  }
  return total;
}

// The accounts that buy what these make, if they are activities: those on the near side of the largest factor.
std::vector<int> commodities_of(const Table& table, const std::vector<int>& activities) {
  const std::vector<int> all = range_of(0, table.sectors());
  const auto sales_to = [&](int account) { return paid(table, activities, {account}); };
  const auto as_factor = [&](int account) {
    const double income = paid(table, {account}, activities);
    return income > 0 && sales_to(account) == 0 && income > 0.7 * paid(table, {account}, all) ? income : 0;
  };
  const int factor = std::ranges::max(all, {}, as_factor);
  const int largest = std::ranges::max(all, {}, sales_to);
  const std::vector<int> commodities = those(all, [&](int account) {
    return sales_to(account) > 0 && (account < factor) == (largest < factor) &&
           (account < activities[0]) == (largest < activities[0]);
  });
  const double output = paid(table, activities, all);
  if (commodities.empty() || !(as_factor(factor) > 0.05 * output) || paid(table, commodities, {factor}) > 0 ||
      paid(table, activities, commodities) < 0.6 * output || paid(table, commodities, activities) == 0)
    return {};
  return range_of(commodities.front(), commodities.back() + 1);
}

}  // namespace

std::optional<Reading> as_social_accounts(const Sheet& sheet, const Block& proposed) {
  const Block block = proposed.without(proposed.totals());
  const Table table = block.flows(sheet);
  if (block.size() < 4 || !is_closed(table)) return std::nullopt;
  // Activities stand together, and none pays another. Nor need the account after them.
  for (int start = 0; start < 2 * block.size(); ++start) {
    const int first = start / 2;
    int end = first;
    while (end < block.size() &&
           paid(table, range_of(first, end + 1), {end}) + paid(table, {end}, range_of(first, end)) == 0)
      ++end;
    end -= start % 2;
    const std::vector<int> commodities = end > first ? commodities_of(table, range_of(first, end)) : std::vector<int>();
    if (paid(table, {first}, commodities) == 0 || paid(table, {end - 1}, commodities) == 0 ||
        end - first + int(commodities.size()) + 2 > block.size())
      continue;
    const Area makers = block.only(range_of(first, end)).area();
    const Area made = block.only(commodities).area();
    Reading reading{.grade = Grade::Faulty,
                    .table = block.only(range_of(first, end)).flows(sheet),
                    .is_balanced = true,
                    .is_labelled = true,
                    .grid = &sheet.grid,
                    .area = block.area()};
    reading.fault = fmt::format(
        "{}: is a social accounting matrix, with {} activities and {} commodities. Give its use block with {}, and its "
        "make block with {}",
        sheet.grid.place(), end - first, commodities.size(), option_name(Key::Block), option_name(Key::SupplyBlock));
    reading.ways = {
        {{Key::Block, Area{made.first_row, made.end_row, makers.first_column, makers.end_column}.address(sheet.grid)},
         {Key::SupplyBlock,
          Area{makers.first_row, makers.end_row, made.first_column, made.end_column}.address(sheet.grid)}}};
    return reading;
  }
  return std::nullopt;
}

}  // namespace firmnet
