// An input-output table as published: the row sells to the column.
#pragma once

#include <string>
#include <vector>

namespace firmnet {

// Each step of a reading, as a subject and what was found.
using Findings = std::vector<std::pair<std::string, std::string>>;

// A line of a table that is no sector.
struct Account {
  std::string address;  // such as "column DE", or empty
  std::vector<std::string> labels;
  bool is_final_use;  // or else a primary input
  bool is_total;
  std::vector<double> values;  // by sector
};

struct Table {
  std::vector<std::string> names, descriptions, other_names;
  std::vector<double> values;
  std::vector<double> output;  // empty for coefficients that come without
  bool coefficients = false;
  std::vector<Account> accounts;

  [[nodiscard]] int sectors() const { return int(names.size()); }
  double& at(int seller, int buyer) { return values[std::size_t(seller) * sectors() + buyer]; }
  [[nodiscard]] double at(int seller, int buyer) const { return values[std::size_t(seller) * sectors() + buyer]; }

  // What each sector sells to sectors, or else buys from them.
  [[nodiscard]] std::vector<double> intermediate(bool sales) const {
    std::vector<double> totals(sectors());
    for (int seller = 0; seller < sectors(); ++seller) {
      for (int buyer = 0; buyer < sectors(); ++buyer) totals[sales ? seller : buyer] += at(seller, buyer);
    }
    return totals;
  }
};

// Its columns sum to less than 1, nearly all.
bool looks_like_coefficients(const Table& table);

// (I - A)^-1, at any scale: a level diagonal that leads its columns, and an inverse with the signs of I - A.
bool looks_like_an_inverse(const Table& table);

// Most of its mass is on the diagonal.
bool looks_like_a_supply_table(const Table& table);

// Rows sum to the same as their columns, but for rounding, as when value added and final demand are among them.
bool is_closed(const Table& table);

// To two digits, and without sectors too small to matter, one of which can hold ρ at 1.
double rough_radius(const Table& table);

}  // namespace firmnet
