// Draws that a member is given, in place of its own.
#pragma once

#include "host/ensemble/ensemble.hpp"
#include "kernels/numbers/random.hpp"

namespace firmnet {

// One place where a member draws: its noise, or a draw in a formula.
struct DrawSource {
  std::string name;  // "noise", or a formula's label with the draw's number in it, as in "shock#1"
  kernels::Purpose purpose;
  bool of_firms, is_uniform;
  int first_column, columns;

  // In a file of paths.
  [[nodiscard]] std::string header(const std::string& firm) const;
};

std::vector<DrawSource> draw_sources(const Member& member);

struct NoisePath {
  std::vector<DrawSource> sources;
  int first_step = 0;
  std::vector<double> draws;  // a row for each step. A NaN leaves the member's own draw

  [[nodiscard]] int width() const { return sources.empty() ? 0 : sources.back().first_column + sources.back().columns; }
  [[nodiscard]] int steps() const { return sources.empty() ? 0 : int(draws.size()) / width(); }
  // Returns the first of the cells that it adds to a schedule.
  int append_to(std::vector<double>& cells) const;
};

// What the member uses where it would have drawn that.
double given_or(const Member& member, kernels::Purpose purpose, int index, int step, double drawn);
// The standard normal number behind a firm's noise in a step.
double noise_draw(const Member& member, int firm, int step);

}  // namespace firmnet
