// Keeps the lanes of one tile filled from a queue of members that share their wiring and shape.
#pragma once

#include <algorithm>
#include <utility>

#include "kernels/backlog.hpp"
#include "kernels/cpu/buffer.hpp"
#include "kernels/cpu/kernel_set.hpp"

namespace firmnet::kernels {

template <class Real>
class TileRunner {
 public:
  TileRunner(const Batch& batch, const JobKind& kind, int lanes)
      : batch_(batch),
        lanes_(lanes),
        occupant_(lanes, Backlog::none),
        coefficient_(kind.wiring->coefficient.begin(), kind.wiring->coefficient.end()),
        terms_(kind.wiring->terms.begin(), kind.wiring->terms.end()),
        values_(std::size_t(kind.layout.rows) * lanes),
        slopes_(kind.has_slopes ? values_.size() : 0),
        tile_{values_.data(), slopes_.data(), kind.layout, kind.shape,
              kind.wiring->graph->view(coefficient_.data(), terms_.data())},
        suppliers_(kind.wiring->graph->supplier),
        customers_(kind.wiring->graph->customer) {
    for (std::vector<int>* partners : {&suppliers_, &customers_}) {
      for (int& partner : *partners) partner *= lanes * int(sizeof(Real));
    }
    tile_.links.supplier = suppliers_.data();
    tile_.links.customer = customers_.data();
  }

  // `take` gives the next job of this kind, or Backlog::none. Once no more than `too_few` lanes are busy, their jobs
  // are returned, between two steps, for something narrower to finish.
  template <class Take>
  std::vector<std::size_t> drain(const Take& take, const Stepper<Tile<Real>>& stepper, std::size_t too_few) {
    while (refill(take) > too_few) {
      stepper.prepare(tile_);
      do {
        if (batch_.is_cancelled()) return {};
        stepper.step(tile_);
      } while (!collect());
    }
    std::vector<std::size_t> busy;
    for (std::size_t lane = 0; lane < lanes_; ++lane) {
      if (occupant_[lane] != Backlog::none) busy.push_back(lane);
    }
    exchange(busy, [](double& job, Real& tile) { job = tile; });
    std::erase(occupant_, Backlog::none);
    return occupant_;
  }

 private:
  [[nodiscard]] Real value(int row, std::size_t lane) const { return values_[row * lanes_ + lane]; }

  // Returns how many lanes have work.
  template <class Take>
  std::size_t refill(const Take& take) {
    std::size_t busy = Backlog::none;
    std::vector<std::size_t> fresh;
    for (std::size_t lane = 0; lane < lanes_; ++lane) {
      if (occupant_[lane] == Backlog::none) {
        occupant_[lane] = take();
        if (occupant_[lane] != Backlog::none) fresh.push_back(lane);
      }
      if (occupant_[lane] != Backlog::none) busy = lane;
    }
    exchange(fresh, [](double& job, Real& tile) { tile = Real(job); });
    if (busy == Backlog::none) return 0;
    // An idle lane shadows a busy one: left alone it could sink into denormals and slow the whole tile.
    for (std::size_t lane = 0; lane < lanes_; ++lane) {
      if (occupant_[lane] != Backlog::none) continue;
      for (AlignedVector<Real>* plane : {&values_, &slopes_}) {
        const std::size_t end = std::min(plane->size(), tile_.layout.kept * lanes_);
        for (std::size_t at = 0; at < end; at += lanes_) (*plane)[at + lane] = (*plane)[at + busy];
      }
    }
    return lanes_ - std::ranges::count(occupant_, Backlog::none);
  }

  // Records the step and hands back the members that stopped. Returns whether any did.
  bool collect() {
    stopped_.clear();
    for (std::size_t lane = 0; lane < lanes_; ++lane) {
      if (occupant_[lane] == Backlog::none) continue;
      if (tile_.shape.recording) {
        record_if_due(*batch_.jobs[occupant_[lane]], tile_.layout, [&](int row) { return value(row, lane); });
      }
      if (value(int(Macro::Running), lane) == 0) stopped_.push_back(lane);
    }
    exchange(stopped_, [](double& job, Real& tile) { job = tile; });
    for (const std::size_t lane : stopped_) batch_.finished(std::exchange(occupant_[lane], Backlog::none));
    return !stopped_.empty();
  }

  // Pairs the kept rows of the given lanes with their jobs', a cache-sized run of rows at a time.
  template <class Copy>
  void exchange(const std::vector<std::size_t>& lanes, const Copy& copy) {
    constexpr int run = 256;
    for (int first = 0; first < tile_.layout.kept && !lanes.empty(); first += run) {
      const int end = std::min(first + run, tile_.layout.kept);
      for (const std::size_t lane : lanes) {
        Job& job = *batch_.jobs[occupant_[lane]];
        for (int row = first; row < end; ++row) copy(job.values[row], values_[row * lanes_ + lane]);
        for (int row = first; row < end && !slopes_.empty(); ++row) copy(job.slopes[row], slopes_[row * lanes_ + lane]);
      }
    }
  }

  const Batch& batch_;
  std::size_t lanes_;
  std::vector<std::size_t> occupant_, stopped_;
  std::vector<Real> coefficient_, terms_;
  AlignedVector<Real> values_, slopes_;
  Tile<Real> tile_;
  std::vector<int> suppliers_, customers_;
};

}  // namespace firmnet::kernels
