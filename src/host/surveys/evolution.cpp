#include "host/surveys/evolution.hpp"

#include "host/support/numeric.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

double dot_of(const Direction& a, const double* b) { return std::inner_product(a.begin(), a.end(), b, 0.0); }

void add_scaled(double* to, double factor, const Direction& other) {
  for (std::size_t k = 0; k < other.size(); ++k) to[k] += factor * other[k];
}

}  // namespace

double length_of(const Direction& direction) { return std::sqrt(dot_of(direction, direction.data())); }

Direction with_length(Direction direction, double length) {
  const double factor = length / length_of(direction);
  for (double& part : direction) part *= factor;
  return direction;
}

Evolution::Evolution(Direction start, double spread, int samples, std::uint64_t key)
    : mean_(std::move(start)),
      path_(mean_.size()),
      step_(spread / std::sqrt(double(mean_.size()))),
      drawn_(samples),
      moves_(samples),
      samples_(samples),
      draws_(key, for_searches) {
  for (int rank = 1; rank <= samples / 2; ++rank)
    weights_.push_back(portable_log((samples + 1) / 2.0) - portable_log(rank));
  const double total = sum(weights_);
  for (double& weight : weights_) weight /= total;
  effective_ = 1 / dot_of(weights_, weights_.data());
  const std::size_t size = mean_.size();
  constexpr std::size_t largest_shaped = 100;
  if (size <= largest_shaped) shape_.resize(size * size);
  for (std::size_t k = 0; k < size && !shape_.empty(); ++k) shape_[k * size + k] = 1;
}

Direction Evolution::shaped(const Direction& draw) const {
  Direction move = draw;
  for (std::size_t row = 0; row < draw.size() && !shape_.empty(); ++row)
    move[row] = dot_of(draw, &shape_[row * draw.size()]);
  return move;
}

const std::vector<Direction>& Evolution::ask() {
  for (std::size_t k = 0; k < samples_.size(); ++k) {
    drawn_[k].resize(mean_.size());
    for (double& draw : drawn_[k]) draw = draws_.normal();
    Direction sample = mean_;
    add_scaled(sample.data(), step_, moves_[k] = shaped(drawn_[k]));
    samples_[k] = with_length(std::move(sample), 1);
  }
  return samples_;
}

void Evolution::tell(const std::vector<double>& scores) {
  std::vector<int> order = range_of(0, int(scores.size()));
  std::ranges::stable_sort(order, std::greater(), [&](int k) { return scores[k]; });
  const auto size = double(mean_.size());
  const double rate = (effective_ + 2) / (size + effective_ + 5);
  for (double& part : path_) part *= 1 - rate;
  for (std::size_t rank = 0; rank < weights_.size(); ++rank) {
    add_scaled(mean_.data(), step_ * weights_[rank], moves_[order[rank]]);
    add_scaled(path_.data(), std::sqrt(effective_ * rate * (2 - rate)) * weights_[rank], drawn_[order[rank]]);
  }
  mean_ = with_length(std::move(mean_), 1);
  if (!shape_.empty()) adapt_shape(order);
  const double usual_length = std::sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size * size));
  // Samples that lie all over the sphere would say nothing of the mean's neighbourhood.
  step_ = std::min(step_ * portable_exp(rate / (1 + rate) * (length_of(path_) / usual_length - 1)), 1 / usual_length);
}

void Evolution::adapt_shape(const std::vector<int>& order) {
  const std::size_t size = mean_.size();
  const auto n = double(size);
  const double of_path = 2 / ((n + 1.3) * (n + 1.3) + effective_);
  const double of_samples =
      std::min(1 - of_path, 2 * (effective_ - 2 + 1 / effective_) / ((n + 2) * (n + 2) + effective_));
  const Direction along_path = shaped(path_);
  for (double& entry : shape_) entry *= 1 - (of_path + of_samples) / 2;
  for (std::size_t row = 0; row < size; ++row) {
    add_scaled(&shape_[row * size], of_path / 2 * along_path[row], path_);
    for (std::size_t rank = 0; rank < weights_.size(); ++rank)
      add_scaled(&shape_[row * size], of_samples / 2 * weights_[rank] * moves_[order[rank]][row], drawn_[order[rank]]);
  }
}

}  // namespace firmnet
