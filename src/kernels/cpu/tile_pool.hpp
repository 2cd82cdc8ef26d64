// One tile, whose lanes are seats for members of one kind.
#pragma once

#include "kernels/cpu/buffer.hpp"
#include "kernels/cpu/kernel_set.hpp"
#include "kernels/cpu/seated.hpp"

namespace firmnet::kernels {

template <class Real>
class TilePool final : public Pool {
 public:
  TilePool(const JobKind& kind, const Stepper<Tile<Real>>& stepper)
      : kind_(kind),
        stepper_(stepper),
        lanes_(stepper.lanes),
        occupant_(lanes_),
        constants_(lanes_, std::vector<std::optional<Values>>(first_of<Field, Role::State>)),
        coefficient_(kind.wiring->coefficient.begin(), kind.wiring->coefficient.end()),
        terms_(kind.wiring->terms.begin(), kind.wiring->terms.end()),
        values_(std::size_t(kind.layout.rows) * lanes_),
        slopes_(kind.has_slopes ? values_.size() : 0),
        program_(kind.linked(kind.layout)),
        tile_{values_.data(),
              slopes_.data(),
              kind.layout,
              kind.shape,
              kind.wiring->graph->view(coefficient_.data(), terms_.data()),
              program_.script()},
        suppliers_(kind.wiring->graph->supplier),
        customers_(kind.wiring->graph->customer) {
    for (std::vector<int>* partners : {&suppliers_, &customers_}) {
      for (int& partner : *partners) partner *= int(lanes_ * sizeof(Real));
    }
    tile_.links.supplier = suppliers_.data();
    tile_.links.customer = customers_.data();
  }

  std::size_t seat(Jobs jobs) override {
    std::vector<std::size_t> fresh;
    for (std::size_t lane = 0; lane < lanes_ && fresh.size() < jobs.size(); ++lane) {
      if (occupant_[lane] != nullptr) continue;
      occupant_[lane] = jobs[fresh.size()];
      FIRMNET_EXPECT(occupant_[lane]->is_like(kind_));
      seated(lane).write_macros();
      fresh.push_back(lane);
    }
    if (fresh.empty()) return 0;
    for (int part = 0; part <= kind_.stock_part(); ++part) {
      if (kind_.length(part) > 0 && !holds_already(fresh, part)) write_part(fresh, part);
    }
    has_changed_ = true;
    return fresh.size();
  }

  std::vector<Job*> advance(const std::atomic<bool>* cancelled) override {
    if (std::exchange(has_changed_, false)) {
      shadow_idle_lanes();
      stepper_.prepare(tile_);
    }
    std::vector<Job*> stopped;
    while (stopped.empty() && !is_set(cancelled)) {
      stepper_.step(tile_);
      for (std::size_t lane = 0; lane < lanes_; ++lane) {
        if (occupant_[lane] == nullptr) continue;
        if (kind_.shape.recording) seated(lane).record_if_due();
        if (values_[int(Macro::Running) * lanes_ + lane] != 0) continue;
        seated(lane).read_statistics();
        stopped.push_back(occupant_[lane]);
      }
    }
    return stopped;
  }

  void resume(Job& job, const Leg& leg) override { seated(lane_of_job(job)).begin(leg); }

  void fetch(Jobs jobs, const std::function<std::vector<int>(const Job&)>& choose) override {
    for (const Job* job : jobs) {
      for (const int part : choose(*job)) seated(lane_of_job(*job)).read_part(part, std::identity());
    }
  }

  void release(Jobs jobs) override {
    for (const Job* job : jobs) occupant_[lane_of_job(*job)] = nullptr;
    has_changed_ = true;
  }

  [[nodiscard]] std::size_t size() const override { return lanes_ - std::ranges::count(occupant_, nullptr); }

  // Releases all, between two steps, with what they need to go on elsewhere.
  std::vector<Job*> evacuate() {
    std::vector<Job*> jobs = occupant_;
    std::erase(jobs, nullptr);
    for (const Job* job : jobs) seated(lane_of_job(*job)).read_statistics();
    fetch_state(jobs);
    release(jobs);
    return jobs;
  }

 private:
  [[nodiscard]] std::size_t lane_of_job(const Job& job) const {
    const auto lane = std::size_t(std::ranges::find(occupant_, &job) - occupant_.begin());
    FIRMNET_EXPECT(lane < lanes_);
    return lane;
  }

  Seated<Real> seated(std::size_t lane) {
    return {*occupant_[lane], kind_.layout, {&values_[lane], slopes_.empty() ? nullptr : &slopes_[lane]}, lanes_};
  }

  // The members of a sweep share most parameters with those that they follow.
  // If not, they are taken to hold this part from now on.
  bool holds_already(const std::vector<std::size_t>& lanes, int part) {
    const int field = part - kind_.part(Field());
    if (field < 0 || field >= first_of<Field, Role::State> || kind_.shape.rewrites(Field(field))) return false;
    bool all_do = true;
    for (const std::size_t lane : lanes) {
      std::optional<Values>& held = constants_[lane][field];
      if (held && held->is(occupant_[lane]->values.parts[part])) continue;
      held = occupant_[lane]->values.parts[part];
      all_do = false;
    }
    return all_do;
  }

  // Several lanes take turns at a run of rows that stays in cache.
  void write_part(const std::vector<std::size_t>& lanes, int part) {
    constexpr int run = 256;
    const int length = kind_.length(part);
    for (int plane = 0; plane < occupant_[lanes[0]]->planes(); ++plane) {
      Real* const rows = (plane == 0 ? values_ : slopes_).data() + kind_.first_row(kind_.layout, part) * lanes_;
      const auto source = [&](std::size_t lane) -> const Values& { return occupant_[lane]->plane(plane).parts[part]; };
      const Values& first = source(lanes[0]);
      if (lanes.size() == lanes_ && !first.list() &&
          std::ranges::all_of(lanes, [&](std::size_t lane) { return source(lane).is(first); })) {
        std::fill_n(rows, length * lanes_, Real(first[0]));
        continue;
      }
      for (int begin = 0; begin < length; begin += run) {
        for (const std::size_t lane : lanes) copy_rows(source(lane), begin, std::min(begin + run, length), rows + lane);
      }
    }
  }

  void copy_rows(const Values& source, int begin, int end, Real* to) const {
    const double constant = source[0];
    const double* const from = source.list() ? source.list()->data() : &constant;
    const std::size_t step = source.list() ? 1 : 0;
    const std::size_t stride = lanes_;
    for (int row = begin; row < end; ++row) to[row * stride] = Real(from[row * step]);
  }

  // Left alone, an idle lane could sink into denormals and slow the whole tile.
  void shadow_idle_lanes() {
    const auto busy = std::size_t(std::ranges::find_if(occupant_, std::identity()) - occupant_.begin());
    FIRMNET_EXPECT(busy < lanes_);
    for (std::size_t lane = 0; lane < lanes_; ++lane) {
      if (occupant_[lane] != nullptr) continue;
      std::ranges::fill(constants_[lane], std::nullopt);
      for (AlignedVector<Real>* plane : {&values_, &slopes_}) {
        const std::size_t end = std::min(plane->size(), kind_.layout.kept * lanes_);
        for (std::size_t at = 0; at < end; at += lanes_) (*plane)[at + lane] = (*plane)[at + busy];
      }
    }
  }

  JobKind kind_;
  Stepper<Tile<Real>> stepper_;
  std::size_t lanes_;
  std::vector<Job*> occupant_;
  std::vector<std::vector<std::optional<Values>>> constants_;  // the parameters that each lane was last given
  bool has_changed_ = false;
  std::vector<Real> coefficient_, terms_;
  AlignedVector<Real> values_, slopes_;
  LinkedProgram program_;
  Tile<Real> tile_;
  std::vector<int> suppliers_, customers_;
};

}  // namespace firmnet::kernels
