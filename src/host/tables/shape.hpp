// What the numbers of a block look like by themselves.
#pragma once

#include "host/tables/table.hpp"

namespace firmnet {

// Its columns sum to less than 1, nearly all.
bool looks_like_coefficients(const Table& table);

// (I - A)^-1, at any scale: a level diagonal that leads its columns, and an inverse with the signs of I - A.
bool looks_like_an_inverse(const Table& table);

// Most of its mass is on the diagonal.
bool looks_like_a_supply_table(const Table& table);

// Every row sums to the same as its column, as when value added and final demand are among them.
bool is_closed(const Table& table);

// To two digits, and without sectors too small to matter, one of which can hold ρ at 1.
double rough_radius(const Table& table);

}  // namespace firmnet
