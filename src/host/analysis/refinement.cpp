#include "host/analysis/refinement.hpp"

#include <algorithm>
#include <utility>

namespace firmnet {
namespace {

constexpr std::int8_t unknown = -1;
constexpr std::int8_t requested = -2;

// The ends of up to `pieces` equal parts of a range.
std::vector<std::size_t> cuts(std::size_t first, std::size_t last, std::size_t pieces) {
  pieces = std::clamp<std::size_t>(last - first, 1, pieces);
  std::vector<std::size_t> ends;
  for (std::size_t k = 0; k <= pieces; ++k) ends.push_back(first + (last - first) * k / pieces);
  return ends;
}

}  // namespace

Refinement::Refinement(std::size_t rows, std::size_t columns) : columns_(columns), known_(rows * columns, unknown) {
  // An island that lies wholly between the points of this first grid is missed.
  split({0, 0, rows - 1, columns - 1}, std::max(rows, columns) > 128 ? 32 : 16);
}

void Refinement::split(const Box& box, std::size_t pieces) {
  const std::vector<std::size_t> rows = cuts(box.top, box.bottom, pieces);
  const std::vector<std::size_t> columns = cuts(box.left, box.right, pieces);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t j = 0; j < columns.size(); ++j) {
      if (i > 0 && j > 0) boxes_.push_back({rows[i - 1], columns[j - 1], rows[i], columns[j]});
      const std::size_t cell = rows[i] * columns_ + columns[j];
      if (known_[cell] != unknown) continue;
      known_[cell] = requested;
      wanted_.push_back(cell);
    }
  }
}

// Any known cell on its edges counts, so that a border found in one box is followed into the next.
bool Refinement::is_crossed(const Box& box) const {
  std::int8_t seen = unknown;
  for (std::size_t row = box.top; row <= box.bottom; ++row) {
    for (const std::int8_t code : std::span(&known_[row * columns_ + box.left], box.right - box.left + 1)) {
      if (code >= 0 && seen >= 0 && code != seen) return true;
      seen = std::max(seen, code);
    }
  }
  return false;
}

bool Refinement::split_crossed() {
  bool split_any = false;
  for (const Box& box : std::exchange(boxes_, {})) {
    if (box.bottom - box.top < 2 && box.right - box.left < 2) continue;
    if (is_crossed(box)) {
      split(box, 2);
      split_any = true;
    } else {
      boxes_.push_back(box);
    }
  }
  return split_any;
}

std::vector<std::uint64_t> Refinement::next_round() {
  for (bool split_any = true; wanted_.empty() && split_any;) split_any = split_crossed();
  std::ranges::sort(wanted_);
  return std::exchange(wanted_, {});
}

std::vector<std::uint64_t> Refinement::wanted_now() {
  for (bool split_any = true; split_any;) split_any = split_crossed();
  return std::exchange(wanted_, {});
}

std::vector<Regime> Refinement::filled() const {
  std::vector<Regime> regimes(known_.size());
  std::ranges::transform(known_, regimes.begin(),
                         [](std::int8_t code) { return code < 0 ? Regime::Undecided : Regime(code); });
  for (const Box& box : boxes_) {
    for (std::size_t row = box.top; row <= box.bottom; ++row) {
      std::fill_n(&regimes[row * columns_ + box.left], box.right - box.left + 1,
                  Regime(known_[box.top * columns_ + box.left]));
    }
  }
  return regimes;
}

}  // namespace firmnet
