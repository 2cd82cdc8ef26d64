#include "host/studies/trials.hpp"

#include <condition_variable>

#include "kernels/parallel.hpp"

namespace firmnet {

Request errand_for(const Member& member, Errand errand) {
  return {member.id, std::make_shared<Settings>(member.settings), std::make_shared<Errand>(std::move(errand))};
}

MemberJob recorded_for(MemberJob job, double steps, const std::vector<std::string>& aggregates) {
  job.aim(Leg::to(job[Macro::Step] + steps, steps));
  job[Macro::EarliestStop] = job[Macro::LastStep];
  job.wants_state = true;
  set_recording(job, 1, aggregates, {});
  return job;
}

struct Trials::Batch {
  std::size_t count;
  const Ask& ask;
  Take take;
  bool is_done = false;
};

void Trials::run_together(Simulator& simulator, const std::vector<Batch*>& batches) {
  std::vector<std::uint64_t> firsts{0};
  for (const Batch* batch : batches) firsts.push_back(firsts.back() + batch->count);
  const auto batch_at = [&](std::uint64_t position) {
    return std::size_t(std::ranges::upper_bound(firsts, position) - firsts.begin() - 1);
  };
  std::uint64_t next = 0;
  simulator.run(
      [&]() -> std::optional<Request> {
        if (next == firsts.back()) return std::nullopt;
        const std::size_t own = batch_at(next);
        return batches[own]->ask(next++ - firsts[own]);
      },
      [&](std::uint64_t position, Outcome&& outcome) {
        const std::size_t own = batch_at(position);
        batches[own]->take(position - firsts[own], std::move(outcome));
      });
}

// The last search to arrive runs the members of all.
class Trials::Meeting {
 public:
  Meeting(Simulator& simulator, std::size_t searches, std::size_t seats)
      : simulator_(simulator), left_(searches), seats_(seats) {}

  void attend(Batch& batch) {
    std::unique_lock lock(mutex_);
    waiting_.push_back(&batch);
    changed_.wait(lock, [&] { return batch.is_done || failure_ || waiting_.size() == std::min(left_, seats_); });
    if (failure_) std::rethrow_exception(failure_);
    if (batch.is_done) return;
    const std::vector<Batch*> all = std::exchange(waiting_, {});
    lock.unlock();
    run_together(simulator_, all);
    lock.lock();
    for (Batch* each : all) each->is_done = true;
    changed_.notify_all();
  }

  void leave(const std::exception_ptr& failure) {
    const std::lock_guard lock(mutex_);
    --left_;
    if (!failure_) failure_ = failure;
    failure ? changed_.notify_all() : changed_.notify_one();
  }

 private:
  Simulator& simulator_;
  std::size_t left_, seats_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Batch*> waiting_;
  std::exception_ptr failure_;
};

void Trials::run(std::size_t count, const Ask& ask, const Take& take) {
  if (count == 0) return;
  Batch batch{count, ask, [&](std::size_t index, Outcome&& outcome) {
                steps_ += outcome.features[Feature::Work];
                take(index, std::move(outcome));
              }};
  meeting_ != nullptr ? meeting_->attend(batch) : run_together(simulator_, {&batch});
}

std::vector<Outcome> Trials::run(std::size_t count, const Ask& ask) {
  std::vector<Outcome> outcomes(count);
  run(count, ask, [&](std::size_t index, Outcome&& outcome) { outcomes[index] = std::move(outcome); });
  return outcomes;
}

Outcome Trials::run(const Request& request) {
  return std::move(run(1, [&](std::size_t /*index*/) { return request; })[0]);
}

void Trials::side_by_side(Simulator& simulator, std::size_t searches, std::size_t most_at_once,
                          const std::function<void(std::size_t, Trials&)>& search) {
  Meeting meeting(simulator, searches, most_at_once);
  kernels::parallel_for(searches, int(most_at_once), [&](std::size_t index) {
    try {
      Trials trials(simulator);
      trials.meeting_ = &meeting;
      search(index, trials);
    } catch (...) {
      meeting.leave(std::current_exception());
      throw;
    }
    meeting.leave(nullptr);
  });
}

}  // namespace firmnet
