#include "host/tables/margins.hpp"

#include <set>

#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

// Wherever it has numbers, which a total may lack under accounts that were taken for sectors.
bool repeats(const Vector& line, Vector flows) {
  const auto blanks = std::ranges::count(line, 0.0);
  for (std::size_t k = 0; k < line.size() && 2 * blanks < std::ssize(line); ++k) flows[k] = line[k] != 0 ? flows[k] : 0;
  return agreement(line, flows).is_exact();
}

}  // namespace

Margin::Margin(const Sheet& sheet, const Block& block, bool of_rows, Vector flows)
    : lines(block.lines(sheet, of_rows)), inner(std::move(flows)) {
  const Side& side = block.side(of_rows);
  const Side& across = block.side(!of_rows);
  const std::set<int> sectors(side.sectors.begin(), side.sectors.end());
  const std::set<int> sisters =
      of_rows ? std::set(block.sister_rows.begin(), block.sister_rows.end()) : std::set<int>();
  std::set<int> others = sisters;
  others.insert(side.lines.begin(), side.lines.end());
  for (const int line : others) {
    if (sectors.contains(line) || all.size() > 2 * inner.size() + 400) continue;
    Vector values = lines.values(line, across.sectors);
    if (std::ranges::all_of(values, [](double value) { return value == 0; })) continue;
    const bool is_sum = has(line < *sectors.rbegin() ? side.sums : side.closing, line) || has(side.totals, line) ||
                        repeats(values, inner);
    all.push_back({line, std::move(values), is_sum, line < *sectors.begin(), sisters.contains(line)});
  }
  // The flows stand for the block, in its place among the lines.
  std::vector<Vector> in_order;
  std::vector<Line*> owners;
  for (const bool before : {true, false}) {
    for (Line& line : all) {
      if (line.is_sum || line.is_before != before) continue;
      in_order.push_back(line.values);
      owners.push_back(&line);
    }
    if (!before) break;
    in_order.push_back(inner);
    owners.push_back(nullptr);
  }
  const std::vector<Sum> sums = find_sums(in_order);
  for (std::size_t k = 0; k < sums.size(); ++k) {
    if (owners[k] != nullptr) owners[k]->is_sum = sums[k] != Sum::None;
  }
  // A database lists totals in the order of their codes, and not beside their terms.
  for (std::size_t k = 0; k < owners.size() && block.pairing == Block::Pairing::Labels && all.size() <= 24; ++k) {
    if (owners[k] != nullptr && find_scattered_sum(in_order, k) != Sum::None) owners[k]->is_sum = true;
  }
  beyond_ = across.beyond();
}

Vector Margin::sums(bool on_trust, bool with_lines_before) const {
  Vector total = inner;
  const Line* previous = nullptr;
  for (const Line& line : all) {
    // The total of a single line repeats it, and that of lines that are not shown exceeds them.
    const bool exceeds = sum(line.values) > 0.98 * sum(total);
    const bool could_be_total = previous != nullptr && (exceeds || line.values == previous->values);
    const bool is_named_so = on_trust && ((could_be_total && lines.is_named(line.index, names_a_total)) ||
                                          ((exceeds || could_be_total) && lines.is_named(line.index, names_output)));
    if (line.is_sum || line.is_sisters || is_named_so || (line.is_before && !with_lines_before)) continue;
    add_to(total, line.values);
    previous = &line;
  }
  return previous != nullptr ? total : Vector();
}

Reckoning Margin::identity_of(const Vector& output, int printed) const {
  const auto own = std::ranges::find(all, printed, &Line::index);
  const bool follows_terms = own != all.end() && !own->is_before;
  std::vector<int> indices;
  std::vector<const Vector*> offered;
  std::vector<int> likely;
  std::vector<int> in_any_order;
  for (const Line& line : all) {
    if (line.index == printed || sum(line.values) > 1.5 * sum(output) || agreement(line.values, output).holds() ||
        repeats(line.values, inner))
      continue;
    indices.push_back(line.index);
    offered.push_back(&line.values);
    in_any_order.push_back(line.is_sum ? 0 : 1);
    likely.push_back(!line.is_sum && (!follows_terms || line.index < printed) ? 1 : 0);
  }
  // Subsidies may be shown as positive costs, and imports as positive uses.
  const double most_subtracted = lines.are_rows ? 0.15 : 0.4;
  Terms found = find_terms(output, inner, offered, likely, most_subtracted);
  if (!found.agreement.holds() && likely != in_any_order) {
    if (Terms other = find_terms(output, inner, offered, in_any_order, most_subtracted); other.agreement.holds())
      found = std::move(other);
  }
  Reckoning identity{printed, {}, std::move(found.agreement)};
  for (std::size_t k = 0; k < indices.size(); ++k) {
    if (found.signs[k] != 0) identity.terms.emplace_back(indices[k], found.signs[k]);
  }
  return identity;
}

Reckoning Margin::reckoning_of(const Vector& output, bool trusts_a_total) const {
  const auto equal = std::ranges::find_if(
      all, [&](const Line& line) { return !line.is_sisters && agreement(line.values, output).holds(); });
  const Reckoning identity = identity_of(output, equal != all.end() ? equal->index : -1);
  const bool is_total_alone = equal != all.end() && !identity.adds_up() && (trusts_a_total || identity.terms.empty());
  return is_total_alone ? Reckoning{equal->index, {}, agreement(equal->values, output)} : identity;
}

std::vector<Account> Margin::accounts(bool are_final_uses) const {
  std::vector<Account> found;
  const Line* first_sister = nullptr;
  std::size_t sisters = 0;
  for (const Line& line : all) {
    const std::vector<std::string> labels = lines.labels(line.index);
    if (!line.is_sisters || first_sister == nullptr) {
      if (line.is_sisters) std::tie(first_sister, sisters) = std::pair(&line, found.size());
      found.push_back(
          {lines.address(line.index), labels, are_final_uses, line.is_sum && !line.is_sisters, line.values});
      continue;
    }
    Account& joined = found[sisters];
    joined.address = fmt::format("{} to {}", lines.address(first_sister->index), lines.sheet.grid.line(line.index));
    std::erase_if(joined.labels, [&](const std::string& label) { return !has(labels, label); });
    add_to(joined.values, line.values);
  }
  return found;
}

bool Margin::runs_on(int line) const {
  return std::ranges::count_if(beyond_, [&](int position) { return lines.value(line, position) != 0; }) > 1;
}

}  // namespace firmnet
