// A supply table and a use table as one table of industries, under fixed product sales shares: each product's buyers
// buy from its makers in proportion to what they make (model D of Eurostat's manual).
#include "host/network/network.hpp"
#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"
#include "host/tables/parts.hpp"
#include "host/tables/readings.hpp"

namespace firmnet {
namespace {

class Pair {
 public:
  Pair(const Part& use, const Part& supply, bool is_make)
      : use_(use),
        supply_(supply),
        made_products_(is_make ? supply.columns : supply.rows),
        makers_(is_make ? supply.rows : supply.columns),
        is_make_(is_make) {}

  std::optional<Reading> read(bool is_given) {
    const auto are_alike = [](std::size_t a, std::size_t b) { return a <= 2 * b + 30 && b <= 2 * a + 30; };
    if (!are_alike(use_.columns.before_total, makers_.before_total) ||
        !are_alike(use_.rows.before_total, made_products_.before_total))
      return std::nullopt;
    industries_ = matches_of(use_.columns, makers_);
    products_ = industries_.size() < 2 ? Matches() : matches_of(use_.rows, made_products_);
    if (products_.size() < 2) return std::nullopt;
    listed_products_ = products_.in_supply;
    drop_grand_total(products_, made_products_.lines, industries_.in_supply);
    drop_grand_total(industries_, makers_.lines, products_.in_supply);
    // Both tables may end with adjustments that no industry makes or uses.
    while (products_.size() > 2 && products_.in_use.back() > use_.rows.plain[use_.rows.before_total - 1] &&
           sum(made_by_industry(products_.size() - 1)) == 0)
      products_.erase(products_.size() - 1);
    try_accounts();
    // Imports, say, may head a column of both tables.
    for (std::size_t k = industries_.size();
         identity_.agreement.holds() && k-- > 2 && has(identity_.agreement.missed, int(k)) && is_after_total(k);)
      industries_.erase(k);
    if (output_.size() != industries_.size()) try_accounts();
    const bool is_attested = identity_.attests();
    const bool is_refuted = !is_attested && !identity_.terms.empty();
    if ((!supply_.is_given && !is_specialised(is_given)) ||
        (!(supply_.is_given && is_attested) && !is_plausible(output_, *costs_)) ||
        (!is_given && (is_refuted || (!is_attested && !(industries_.by_label && products_.by_label)))))
      return std::nullopt;
    reading_.grade = is_attested ? Grade::Sound : is_refuted ? Grade::Unbalanced : Grade::Unproven;
    reading_.is_proven = is_attested;
    reading_.is_labelled = true;
    reading_.grid = &use_.sheet.grid;
    reading_.area = Area::around(products_.in_use, industries_.in_use);
    convert();
    describe();
    return std::move(reading_);
  }

 private:
  [[nodiscard]] bool is_after_total(std::size_t industry) const {
    return industries_.in_supply[industry] > makers_.plain[makers_.before_total - 1] ||
           industries_.in_use[industry] > use_.columns.plain[use_.columns.before_total - 1];
  }

  // In alphabetical order it is not beside its terms.
  static void drop_grand_total(Matches& matches, const Lines& lines, const std::vector<int>& across) {
    Vector half(across.size());
    for (const int line : matches.in_supply) add_to(half, lines.values(line, across), 0.5);
    for (std::size_t k = 0; k < matches.size() && matches.size() > 2; ++k) {
      if (agreement(lines.values(matches.in_supply[k], across), half).holds()) return matches.erase(k);
    }
  }

  [[nodiscard]] Vector made_by_industry(std::size_t product) const {
    return made_products_.lines.values(products_.in_supply[product], industries_.in_supply);
  }

  // A matrix with nothing but a diagonal is more likely the identity, or outputs, in someone's working.
  [[nodiscard]] bool is_specialised(bool is_given) const {
    double greatest = 0;
    std::size_t cells = 0;
    for (std::size_t product = 0; product < products_.size(); ++product) {
      const Vector made = made_by_industry(product);
      greatest += std::ranges::max(made);
      cells += made.size() - std::ranges::count(made, 0.0);
    }
    return greatest > 0.55 * sum(output_) && (is_given || cells > industries_.size());
  }

  void try_accounts() {
    output_.assign(industries_.size(), 0);
    Vector bought(industries_.size());
    for (std::size_t product = 0; product < products_.size(); ++product) {
      add_to(output_, made_by_industry(product));
      add_to(bought, use_.rows.lines.values(products_.in_use[product], industries_.in_use));
    }
    // An industry's output includes what no one is shown to use, such as trade margins.
    for (std::size_t k = 0; k < made_products_.before_total && made_products_.before_total < made_products_.all.size();
         ++k) {
      const int line = made_products_.plain[k];
      if (!has(listed_products_, line)) add_to(output_, made_products_.lines.values(line, industries_.in_supply));
    }
    Block block{
        {products_.in_use, {}, use_.rows.all}, {industries_.in_use, {}, use_.columns.all}, Block::Pairing::Labels};
    block.rows.first_number = use_.rows.lines.first_number;
    if (!use_.is_given)
      std::ranges::set_difference(use_.rows.all, use_.rows.plain, std::back_inserter(block.rows.sums));
    costs_.emplace(use_.sheet, block, true, bought);
    identity_ = costs_->reckoning_of(output_);
  }

  void convert() {
    Table& table = reading_.table;
    table.names = are_distinct_names(industries_.labels) ? industries_.labels : numbered_names(int(industries_.size()));
    table.other_names = industries_.supply_labels;
    table.descriptions = each(industries_.in_use, [&](int column) { return use_.columns.lines.label(column); });
    if (!are_distinct_names(table.descriptions)) table.descriptions = table.names;
    table.output = output_;
    table.values.assign(output_.size() * output_.size(), 0);
    const Lines& columns = use_.columns.lines;
    const auto uses = those(use_.columns.all, [&](int column) { return !has(industries_.in_use, column); });
    for (const int use : uses)
      table.accounts.push_back(
          {columns.address(use), columns.labels(use), true, !has(use_.columns.plain, use), Vector(output_.size())});
    std::ranges::move(costs_->accounts(false), std::back_inserter(table.accounts));
    for (std::size_t product = 0; product < products_.size(); ++product) {
      const Vector made = made_by_industry(product);
      const Vector used = use_.rows.lines.values(products_.in_use[product], industries_.in_use);
      const double domestic = sum(made);
      if (!(domestic > 0)) unmade_.push_back(products_.in_use[product]);
      for (std::size_t k = 0; k < uses.size() && domestic > 0; ++k)
        add_to(table.accounts[k].values, made, columns.value(uses[k], products_.in_use[product]) / domestic);
      for (int seller = 0; seller < table.sectors(); ++seller) {
        note_bad_cells(product, seller);
        for (int buyer = 0; buyer < table.sectors() && made[seller] != 0 && domestic > 0; ++buyer)
          table.at(seller, buyer) += made[seller] / domestic * used[buyer];
      }
    }
  }

  void note_bad_cells(std::size_t product, int industry) {
    const int own = products_.in_supply[product];
    const int maker = industries_.in_supply[industry];
    if (reading_.fault.empty())
      reading_.fault = use_.sheet.fault(products_.in_use[product], industries_.in_use[industry]);
    if (reading_.fault.empty())
      reading_.fault = is_make_ ? supply_.sheet.fault(maker, own) : supply_.sheet.fault(own, maker);
    reading_.has_bad_cell = !reading_.fault.empty();
    if (reading_.has_bad_cell) reading_.grade = Grade::Faulty;
  }

  // Trade and transport margins move value among products, so that their line sums to nothing. A use table that
  // adds up to a total after that line holds them in the price of goods.
  [[nodiscard]] bool is_at_purchasers_prices() const {
    bool has_margins = false;
    for (const int line : makers_.all) {
      if (line <= std::ranges::max(industries_.in_supply)) continue;
      const Vector supplied = makers_.lines.values(line, products_.in_supply);
      const auto is_total_use = [&](int column) {
        return agreement(use_.columns.lines.values(column, products_.in_use), supplied).holds();
      };
      if (has_margins && sum(supplied) > sum(output_) && std::ranges::any_of(use_.columns.all, is_total_use))
        return true;
      has_margins = has_margins || (std::ranges::min(supplied) < -0.005 * sum(output_) &&
                                    std::abs(sum(supplied)) < -0.02 * std::ranges::min(supplied));
    }
    return false;
  }

  void describe() {
    const Grid& grid = use_.sheet.grid;
    const Grid& supply = supply_.sheet.grid;
    const std::string place = grid.place();
    const Area made = is_make_ ? Area::around(industries_.in_supply, products_.in_supply)
                               : Area::around(products_.in_supply, industries_.in_supply);
    reading_.supply_grid = &supply;
    reading_.supply_area = made;
    if (!supply_.is_alone) reading_.filters.emplace_back(Key::SupplyBlock, made.address(supply));
    if (!supply.sheet.empty() && &supply != &grid) reading_.filters.emplace_back(Key::SupplySheet, supply.sheet);
    if (!use_.is_alone) reading_.filters.emplace_back(Key::Block, reading_.area.address(grid));
    const auto how = [](const Matches& matches) { return matches.by_label ? "label" : "position"; };
    reading_.findings = {
        {"format", describe_format(grid, use_.sheet.decimal)},
        {"flows", fmt::format("the use of {} products in cells {}, under fixed product sales shares", products_.size(),
                              reading_.area.address(grid))},
        {"supply", fmt::format("{}, cells {}{}", supply.place(), made.address(supply),
                               is_make_ ? ", with industries as rows" : "")},
        {"pairing", fmt::format("industries by {}, and products by {}", how(industries_), how(products_))},
        {"output", "what the supply table says that each industry makes"},
        {"values", "flows"}};
    reading_.evidence.identities.emplace_back("columns", describe_reckoning(identity_, use_.rows.lines, "output"));
    list_left_out();
    if (!identity_.attests()) {
      reading_.warnings.push_back(fmt::format(
          "{}: {} what {} says that its industries make. Check that both are of one year and one valuation", place,
          identity_.terms.empty() ? "nothing in it confirms" : "fails its accounts: its costs do not add up to",
          supply.place()));
    }
    if (!products_.by_label)
      reading_.warnings.push_back(place + ": its products were paired with the supply table's by position");
    if (is_at_purchasers_prices())
      reading_.warnings.push_back(place +
                                  ": is at purchasers' prices, so goods seem to sell the margins of trade and "
                                  "transport. Prefer a use table at basic prices");
    check_radius(reading_, place);
  }

  void list_left_out() {
    for (const auto& [axis, kept] : {std::pair(&use_.rows, &products_.in_use), {&use_.columns, &industries_.in_use}}) {
      std::vector<int> lone;
      for (const int line : axis->all) {
        const bool is_unmade = axis->lines.are_rows && has(unmade_, line);
        if (has(*kept, line) && !is_unmade) continue;
        const bool is_lone = !is_unmade && has(axis->plain, line) &&
                             (use_.is_given || (line > std::ranges::min(*kept) && line < std::ranges::max(*kept)));
        if (is_lone) lone.push_back(line);
        reading_.evidence.left_out.emplace_back(axis->lines.describe(line), is_unmade ? "not made here"
                                                                            : is_lone ? "no partner"
                                                                            : use_.is_given || has(axis->plain, line)
                                                                                ? "account"
                                                                                : "total");
      }
      if (!lone.empty())
        reading_.warnings.push_back(fmt::format("{}: left out, since the supply table lacks them: {}",
                                                use_.sheet.grid.place(), axis->lines.describe(lone)));
    }
  }

  const Part &use_, &supply_;
  const PartAxis &made_products_, &makers_;
  bool is_make_;
  Matches industries_, products_;
  Vector output_;
  std::optional<Margin> costs_;
  Reckoning identity_;
  std::vector<int> listed_products_, unmade_;
  Reading reading_;
};

}  // namespace

bool gives_supply(const Experiment& hints) {
  return !hints.text(Key::SupplyFile).empty() || !hints.text(Key::SupplySheet).empty() ||
         hints.mentions(Key::SupplyBlock);
}

std::vector<Reading> paired_readings(const std::vector<const Grid*>& uses, const std::vector<const Grid*>& supplies,
                                     const Experiment& hints) {
  std::deque<Sheet> sheets;
  const std::vector<Part> use_parts = parts_of(uses, hints, Key::Block, sheets);
  std::vector<Reading> readings;
  for (const Part& supply : parts_of(supplies, hints, Key::SupplyBlock, sheets)) {
    if (!supply.is_given && !is_concentrated(supply)) continue;
    for (const Part& use : use_parts) {
      if (&use.sheet == &supply.sheet && use.area.overlaps(supply.area)) continue;
      std::optional<Reading> best = Pair(use, supply, false).read(gives_supply(hints));
      if (!best || !best->is_proven || !best->warnings.empty()) {
        const auto rank = [](const Reading& own) { return std::pair(own.is_proven, -std::ssize(own.warnings)); };
        std::optional<Reading> make = Pair(use, supply, true).read(gives_supply(hints));
        if (make && (!best || rank(*make) > rank(*best))) best = std::move(make);
      }
      if (best && readings.size() < most_parts) readings.push_back(std::move(*best));
    }
  }
  return readings;
}

}  // namespace firmnet
