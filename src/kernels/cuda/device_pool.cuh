// Members of one route in a device's memory, with a stream of their own. They come and go one by one, and stay in
// their seats from leg to leg.
#pragma once

#include <list>
#include <unordered_set>

#include "kernels/cuda/arena.hpp"
#include "kernels/cuda/post.cuh"
#include "kernels/cuda/spot_checks.hpp"

namespace firmnet::kernels {

class DevicePool final : public Pool {
 public:
  static constexpr std::size_t most_rooms = 1 << 15;  // a grid has fewer than 2^16 rows

  // The memory in which these jobs can all be seated.
  static std::size_t bytes_for(Jobs jobs) {
    std::size_t bytes = line_bytes;
    std::unordered_map<const Blueprint*, int> members;
    std::unordered_set<const void*> lists;
    for (const Job* job : jobs) {
      const Blueprint& plan = blueprint_of(*job);
      const int before = members[&plan]++;
      if (before == 0)
        bytes += Arena::cost_of(plan.tables.bytes.size()) + Arena::cost_of(plan.stocks.size() * sizeof(int));
      if (before % plan.seats() == 0) bytes += Arena::cost_of(plan.room_bytes);
      bytes += Arena::cost_of(record_bytes(*job));
      for (int plane = 0; plane < job->planes(); ++plane) {
        for (const Values& part : job->plane(plane).parts) {
          if (part.list() && lists.insert(part.list().get()).second)
            bytes += Arena::cost_of(part.list()->size() * sizeof(double));
        }
      }
    }
    return bytes;
  }

  // What all pools of a device have in common.
  struct Ground {
    DeviceInfo device;
    Paths paths;
    std::shared_ptr<SpotChecks> checks;
  };

  // Call it on the device.
  DevicePool(Ground ground, const Blueprint& first, std::size_t bytes)
      : ground_(std::move(ground)),
        route_(first.route),
        bytes_(bytes),
        arena_(bytes),
        own_(std::make_unique<Resources>(ground_.paths, first, bytes)) {}

  ~DevicePool() override {
    if (is_forked_child()) {
      std::ignore = own_.release();
      return;
    }
    const OnDevice on(ground_.device.index);
    own_->stream.finish();
    own_.reset();
  }

  [[nodiscard]] const Route& route() const { return route_; }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }
  [[nodiscard]] std::size_t size() const override { return places_.size(); }
  [[nodiscard]] std::vector<Job*> jobs() const {
    std::vector<Job*> all;
    for (const Room& room : rooms_) {
      for (const Occupant& occupant : room.occupants) {
        if (occupant.job != nullptr) all.push_back(occupant.job);
      }
    }
    return all;
  }

  // Nothing reaches the device until the next launch, so this cannot fail there.
  std::size_t seat(Jobs jobs) override {
    std::vector<Spot> vacant;
    for (auto room = rooms_.begin(); route_.shift > 0 && room != rooms_.end(); ++room) add_vacancies(room, vacant);
    std::size_t seated = 0;
    while (seated < jobs.size() && seat_one(*jobs[seated], vacant)) ++seated;
    left_behind_.clear();
    return seated;
  }

  // The first half of advance(), so that one thread can keep several pools busy.
  void launch() {
    if (!called_.empty() || size() == 0) return;
    const OnDevice on(ground_.device.index);
    own_->post.send();
    own_->post.resume(std::exchange(resumptions_, {}));
    const Slice slice = call_the_roll();
    began_ = own_->path->seconds();
    own_->path->launch(slice);
    has_newcomers_ = false;
  }

  std::vector<Job*> advance(const std::atomic<bool>* /*cancelled*/) override {
    const OnDevice on(ground_.device.index);
    launch();
    const std::vector<Job*> called = std::exchange(called_, {});
    if (called.empty()) return {};
    const std::vector<int> is_running = own_->post.poll(seats_on_device_, int(called.size()));
    resize_slices(own_->path->seconds() - began_);
    std::vector<Job*> stopped, followed, either;
    for (std::size_t seat = 0; seat < called.size(); ++seat) {
      Job* const job = called[seat];
      if (job == nullptr) continue;
      if (is_running[seat] == 0) stopped.push_back(job);
      if (job->reader) followed.push_back(job);
      if (is_running[seat] == 0 || job->reader) either.push_back(job);
    }
    read_statistics(either, either);
    download_records(followed);
    compare_twins();
    return stopped;
  }

  void resume(Job& job, const Leg& leg) override {
    job.begin(leg);
    const Spot place = places_.at(&job);
    place.occupant().steps_left = leg.last_step - job[Macro::Step];
    resumptions_.push_back({place.start(), leg});
    if (const auto watched = twins_.find(&job); watched != twins_.end()) watched->second.twin->resume(leg);
  }

  void fetch(Jobs jobs, const std::function<std::vector<int>(const Job&)>& choose) override {
    read_parts(jobs, jobs, choose);
  }

  void release(Jobs jobs) override {
    for (Job* job : jobs) {
      const auto own = twins_.extract(job);
      if (own && !is_power_of_four(own.mapped().slices)) compare_whole(job, *own.mapped().twin);
    }
    download_records(jobs);
    for (const Job* job : jobs) {
      const Spot place = places_.extract(job).mapped();
      std::ranges::move(place.occupant().lists, std::back_inserter(left_behind_));
      place.occupant() = {};
      if (std::ranges::any_of(place.room->occupants, &Occupant::job)) continue;
      left_behind_.insert(left_behind_.end(), {place.room->tables, place.room->stock_cells});
      rooms_.erase(place.room);
    }
  }

 private:
  using Lease = Arena::Lease;
  static constexpr int longest_slice = 1000;

  struct Resources {
    Stream stream;
    DeviceBuffer memory, seats;
    char* first;
    Post post;
    std::unique_ptr<Path> path;

    Resources(const Paths& paths, const Blueprint& plan, std::size_t bytes)
        : first(memory.reserve<char>(bytes)),
          post(first, plan.route.format, plan.spacing, stream),
          path(paths.make(plan.route, stream)) {}
  };

  struct Occupant {
    Job* job = nullptr;
    double steps_left = 0;
    Lease records;
    std::vector<Lease> lists;
    std::size_t downloaded = 0;  // numbers of its records, whose room the next ones take
  };

  struct Room {
    std::shared_ptr<const Blueprint> plan;
    Lease memory, tables;
    // Most members start with no stocks and leave none, so this table is sent only when it is needed.
    Lease stock_cells;
    std::vector<Occupant> occupants;
  };

  struct Spot {
    std::list<Room>::iterator room;
    int lane;

    [[nodiscard]] Occupant& occupant() const { return room->occupants[lane]; }
    [[nodiscard]] std::size_t start() const {
      return *room->memory + room->plan->lead_bytes + std::size_t(lane) * room->plan->route.format.real_bytes;
    }
  };

  struct Watched {
    std::unique_ptr<Twin> twin;
    unsigned slices = 0;
  };

  // A copy on the device of something that members share, which lasts while any of them does.
  struct Copy {
    std::weak_ptr<const std::size_t> lease;
    std::shared_ptr<const void> original;  // so that nothing else takes its address
    bool is_sent = false;
  };

  // A job with a reader has room for the records of one slice.
  static int longest_slice_for(const Job& job) {
    constexpr int numbers = 1 << 16;
    return job.reader ? std::max(steps_a_graph, numbers / job.recording.width(job.layout.firms)) : longest_slice;
  }

  static std::size_t record_bytes(const Job& job) {
    const std::size_t all = job.recorded_by(job[Macro::LastStep]);
    const std::size_t slice =
        std::size_t(longest_slice_for(job) + steps_a_graph) * job.recording.width(job.layout.firms);
    return (job.reader ? slice : all) * NumberFormat::of(job).real_bytes;
  }

  Lease lease(std::size_t bytes, const std::function<void()>& when_freed = {}) {
    if (Lease found = arena_.lease(bytes, when_freed)) return found;
    left_behind_.clear();
    return arena_.lease(bytes, when_freed);
  }

  template <class T>
  Lease room_for(const std::shared_ptr<const void>& owner, const std::vector<T>& list) {
    if (const auto known = copies_.find(&list); known != copies_.end()) return known->second.lease.lock();
    Lease made = lease(list.size() * sizeof(T), [this, &list] { copies_.erase(&list); });
    if (made) copies_[&list] = {made, owner};
    return made;
  }

  // Returns where it lies. It must have room.
  template <class T>
  std::size_t send_once(const std::vector<T>& list) {
    Copy& copy = copies_.at(&list);
    const std::size_t place = *copy.lease.lock();
    if (!std::exchange(copy.is_sent, true))
      own_->post.copy(place, {copy.original, list.data()}, list.size() * sizeof(T));
    return place;
  }

  static void add_vacancies(std::list<Room>::iterator room, std::vector<Spot>& vacant) {
    for (int lane = int(room->occupants.size()) - 1; lane >= 0; --lane) {
      if (room->occupants[lane].job == nullptr) vacant.push_back({room, lane});
    }
  }

  // Finds all the memory first, so that a job that does not fit leaves nothing in the post.
  bool seat_one(Job& job, std::vector<Spot>& vacant) {
    FIRMNET_EXPECT(blueprint_of(job).route == route_ && !job.has_stopped());
    Occupant occupant{&job, job[Macro::LastStep] - job[Macro::Step]};
    if (job.shape.recording && !(occupant.records = lease(record_bytes(job)))) return false;
    for (int plane = 0; plane < job.planes(); ++plane) {
      for (const Values& part : job.plane(plane).parts) {
        if (part.list() && !occupant.lists.emplace_back(room_for(part.list(), *part.list()))) return false;
      }
    }
    const auto plan = std::static_pointer_cast<const Blueprint>(job.equipment);
    const auto suits = [&](const Spot& place) { return place.room->plan == plan; };
    if (std::ranges::none_of(vacant.rbegin(), vacant.rend(), suits)) {
      if (!open_room(plan)) return false;
      add_vacancies(std::prev(rooms_.end()), vacant);
    }
    const auto found = std::prev(std::find_if(vacant.rbegin(), vacant.rend(), suits).base());
    const Spot place = places_[&job] = *found;
    vacant.erase(found);
    place.occupant() = std::move(occupant);
    build(job, place);
    if (auto twin = ground_.checks->twin_for(job, ground_.device)) twins_[&job] = {std::move(twin)};
    return has_newcomers_ = true;
  }

  bool open_room(const std::shared_ptr<const Blueprint>& plan) {
    Room room{plan, lease(plan->room_bytes), room_for(plan, plan->tables.bytes), room_for(plan, plan->stocks)};
    if (!room.memory || !room.tables || !room.stock_cells || rooms_.size() == most_rooms) return false;
    send_once(plan->tables.bytes);
    own_->post.poison(*room.memory, plan->room_bytes);
    room.occupants.resize(plan->seats());
    rooms_.push_back(std::move(room));
    return true;
  }

  // Stocks lie out of order and with padding, which matters only if they differ.
  Piece piece_at(const Spot& place, const Blueprint::Site& site, int plane, bool one_by_one) {
    const Blueprint& plan = *place.room->plan;
    const bool is_stock = site.part == plan.kind.stock_part();
    return {place.start() + plan.place(site.first, plane),
            {},
            is_stock && one_by_one ? send_once(plan.stocks) : 0,
            is_stock && !one_by_one ? plan.stock_cells
            : site.stride == 0      ? 1
                                    : plan.kind.length(site.part),
            std::uint16_t(plan.place(site.stride)),
            Piece::From::Constant};
  }

  void build(const Job& job, const Spot& place) {
    const Blueprint& plan = *place.room->plan;
    for (int plane = 0; plane < job.planes(); ++plane) {
      own_->post.write(place.start() + plan.place(0, plane), std::uint16_t(plan.place(1)), job.plane(plane).macros);
      for (const Blueprint::Site& site : plan.sites) {
        const Values& values = job.plane(plane).parts[site.part];
        Piece piece = piece_at(place, site, plane, values.list() != nullptr);
        piece.constant = values[0];
        if (values.list()) {
          piece.source = send_once(*values.list());
          piece.from = Piece::From::Memory;
        }
        own_->post.write(piece);
      }
    }
  }

  Slice call_the_roll() {
    Roll roll{own_->first};
    std::vector<Seat> seats;
    double steps_left = 1;
    double work = 0;
    int most_steps = longest_slice;
    for (auto room = rooms_.begin(); room != rooms_.end(); ++room, ++roll.rooms) {
      const JobKind& kind = room->plan->kind;
      roll.firms = std::max(roll.firms, kind.layout.firms);
      roll.shared_bytes = std::max(roll.shared_bytes, room->plan->shared_bytes);
      roll.shocked = roll.shocked || kind.shape.shocked();
      roll.recording = roll.recording || kind.shape.recording;
      for (Spot place{room, 0}; place.lane < room->plan->seats(); ++place.lane) {
        const Occupant& occupant = place.occupant();
        // The kernels count records from the first step, which may now lie before the pool's memory.
        const std::size_t gone = occupant.downloaded * route_.format.real_bytes;
        seats.push_back({*room->tables, place.start(), occupant.records ? *occupant.records - gone : Seat::no_records});
        if (occupant.job != nullptr) most_steps = std::min(most_steps, longest_slice_for(*occupant.job));
        called_.push_back(occupant.job);
        steps_left = std::max(steps_left, occupant.steps_left);
        work += kind.work();
      }
    }
    if (seats != seats_) seats_on_device_ = own_->seats.upload(seats_ = std::move(seats), own_->stream);
    roll.seats = seats_on_device_;
    // A first slice is short enough for the slowest card.
    const int cautious = int(std::clamp(1e8 / work, 1.0, 64.0));
    if (slice_ == 0 || work > 4 * slice_work_) slice_ = cautious;
    slice_ = std::min(slice_, most_steps);
    slice_work_ = work;
    last_steps_ = int(std::min<double>(slice_, steps_left));
    for (const auto& [job, place] : places_) place.occupant().steps_left -= last_steps_;
    return {roll, called_, has_newcomers_, last_steps_};
  }

  // Slices aim at a fifth of a second, for Ctrl-C and for a display's watchdog, and their length changes no result. At
  // most they are the shortest leg, so that a seat is not long empty.
  void resize_slices(double seconds) {
    if (seconds < 0.1 && last_steps_ == slice_) slice_ = std::min(longest_slice, slice_ * (seconds < 0.02 ? 8 : 2));
    if (seconds > 0.4) slice_ = std::max(1, last_steps_ / 2);
  }

  // Statistics at each stop, and the state too after 1, 4, 16 and more slices.
  void compare_twins() {
    for (auto own = twins_.begin(); own != twins_.end();) {
      auto& [job, watched] = *own;
      const bool goes_on = is_power_of_four(++watched.slices)
                               ? compare_whole(job, *watched.twin)
                               : !job->has_stopped() || watched.twin->follow(*job, false);
      own = goes_on ? std::next(own) : twins_.erase(own);
    }
  }

  bool compare_whole(Job* job, Twin& twin) {
    const OnDevice on(ground_.device.index);
    Job copy = *job;
    read_statistics(std::array{job}, std::array{&copy});
    read_parts(std::array{job}, std::array{&copy}, &Job::state_parts);
    return twin.follow(copy, true);
  }

  // These two read from the seats of some jobs into as many others, or the same.
  void read_statistics(Jobs jobs, Jobs into) {
    std::vector<Piece> pieces;
    for (const Job* job : jobs) {
      const Spot place = places_.at(job);
      const Blueprint& plan = *place.room->plan;
      for (int plane = 0; plane < job->planes(); ++plane)
        pieces.push_back(
            {place.start() + plan.place(first_statistic, plane), {}, 0, statistic_count, std::uint16_t(plan.place(1))});
    }
    const std::vector<double> numbers = own_->post.read(pieces);
    auto next = numbers.begin();
    for (Job* job : into) {
      for (int plane = 0; plane < job->planes(); ++plane, next += statistic_count)
        std::copy_n(next, statistic_count, job->plane(plane).macros.begin() + first_statistic);
    }
  }

  void read_parts(Jobs jobs, Jobs into, const std::function<std::vector<int>(const Job&)>& choose) {
    std::vector<Piece> pieces;
    std::vector<Values*> destinations;
    for (std::size_t k = 0; k < jobs.size(); ++k) {
      for (const int part : choose(*jobs[k])) {
        const Spot place = places_.at(jobs[k]);
        for (int plane = 0; plane < jobs[k]->planes(); ++plane) {
          pieces.push_back(piece_at(place, place.room->plan->site_of(part), plane, true));
          destinations.push_back(&into[k]->plane(plane).parts[part]);
        }
      }
    }
    if (pieces.empty()) return;
    const OnDevice on(ground_.device.index);
    const std::vector<double> numbers = own_->post.read(pieces);
    auto next = numbers.begin();
    for (std::size_t k = 0; k < pieces.size(); next += pieces[k++].count)
      *destinations[k] = std::vector<double>(next, next + pieces[k].count);
  }

  // Each goes straight to its job.
  void download_records(Jobs jobs) {
    if (std::ranges::none_of(jobs, [](const Job* job) { return job->shape.recording; })) return;
    const OnDevice on(ground_.device.index);
    std::vector<std::span<double>> added;
    for (Job* job : jobs) {
      const std::size_t made = job->recorded_by((*job)[Macro::Step] - (job->has_blown_up() ? 1 : 0));
      const std::size_t count = made - std::exchange(places_.at(job).occupant().downloaded, made);
      if (count == 0) continue;
      job->records.resize(job->records.size() + count);
      check(cudaMemcpyAsync(added.emplace_back(std::span(job->records).last(count)).data(),
                            own_->first + *places_.at(job).occupant().records, count * route_.format.real_bytes,
                            cudaMemcpyDeviceToHost, own_->stream.get()),
            "downloading");
    }
    own_->stream.wait();
    if (route_.format.real_bytes != sizeof(double)) std::ranges::for_each(added, widen);
    for (Job* job : jobs) job->hand_over_records();
  }

  // Floats come to the start of their room, and are widened from the end.
  static void widen(std::span<double> numbers) {
    for (std::size_t index = numbers.size(); index-- > 0;) {
      float narrow = 0;
      std::memcpy(&narrow, bytes_after<const char>(numbers.data(), std::ptrdiff_t(index * sizeof narrow)),
                  sizeof narrow);
      numbers[index] = narrow;
    }
  }

  Ground ground_;
  Route route_;
  std::size_t bytes_;
  Arena arena_;
  std::unordered_map<const void*, Copy> copies_;
  std::list<Room> rooms_;
  std::vector<Lease> left_behind_;  // by members that have gone, for the next to share
  std::unordered_map<const Job*, Spot> places_;
  std::unordered_map<Job*, Watched> twins_;
  std::vector<Resumption> resumptions_;
  bool has_newcomers_ = false;

  std::vector<Job*> called_;  // in the slice that is under way
  std::vector<Seat> seats_;
  const Seat* seats_on_device_ = nullptr;
  int slice_ = 0, last_steps_ = 0;
  double slice_work_ = 0, began_ = 0;
  std::unique_ptr<Resources> own_;
};

}  // namespace firmnet::kernels
