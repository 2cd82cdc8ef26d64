#include "host/scenario/accountant.hpp"

#include "host/scenario/bookkeeper.hpp"

namespace firmnet {
namespace {

std::shared_ptr<const Errand> bookkeeping(const AccountPlan& plan, bool has_shocks) {
  Errand errand;
  errand.make_job = [&plan, has_shocks](Member member) {
    if (!has_shocks) member.shocks.clear();
    const bool can_be_kept = member.economy->equilibrium().found;
    MemberJob job = make_job(plan.ensemble, std::move(member),
                             has_shocks ? std::nullopt : std::optional(std::vector<std::string>()), can_be_kept);
    if (can_be_kept) job.reader = std::make_shared<Bookkeeper>(plan, job);
    return job;
  };
  errand.finish = [](const MemberJob& job, Outcome& outcome) {
    auto* const keeper = static_cast<Bookkeeper*>(job.reader.get());
    if (outcome.features.never_ran()) return;
    outcome.books = (keeper != nullptr ? keeper->close(outcome) : Books{Books::Gap::NoEquilibrium}).packed();
  };
  return std::make_shared<Errand>(std::move(errand));
}

}  // namespace

Accountant::Accountant(const Ensemble& ensemble) {
  if (!is_scenario(ensemble.experiment())) return;
  plan_ = std::make_unique<AccountPlan>(ensemble);
  with_shocks_ = bookkeeping(*plan_, true);
  without_shocks_ = bookkeeping(*plan_, false);
}

Request Accountant::unshocked(const Request& request) const {
  auto settings = std::make_shared<Settings>(
      request.settings ? *request.settings : plan_->ensemble.experiment().settings_of(request.member));
  settings->shocks.clear();
  for (const Key key : {Key::ScenarioScale, Key::Quick, Key::Lyapunov, Key::SaveStates}) settings->set(key, 0);
  settings->numbers[std::size_t(Key::CalmSteps)] = Settings().setting(Key::CalmSteps);
  return {request.member, std::move(settings), without_shocks_};
}

void Accountant::run(Simulator& simulator, const RequestSource& source, const OutcomeSink& sink,
                     std::size_t most_a_batch) const {
  if (!plan_) return simulator.run(source, sink, most_a_batch);
  struct Joint {
    std::uint64_t position;
    int missing;
    Outcome outcome = {};
    std::vector<double> unshocked = {};
  };
  std::mutex mutex;
  std::unordered_map<std::uint64_t, std::pair<std::shared_ptr<Joint>, bool>> asked;  // and whether it is the unshocked
  std::optional<Request> waiting;
  std::uint64_t given = 0;
  std::uint64_t passed_on = 0;

  const auto next = [&]() -> std::optional<Request> {
    if (waiting) return std::exchange(waiting, std::nullopt);
    std::optional<Request> request = source();
    if (!request) return request;
    if (plan_->keeps(request->member)) {
      if (plan_->leader_of(request->member) == request->member) waiting = unshocked(*request);
      request->errand = with_shocks_;
    }
    const auto joint = std::make_shared<Joint>(Joint{given++, waiting ? 2 : 1});
    const std::lock_guard lock(mutex);
    asked[passed_on++] = {joint, false};
    if (waiting) asked[passed_on++] = {joint, true};
    return request;
  };
  const auto collect = [&](std::uint64_t position, Outcome&& outcome) {
    std::unique_lock lock(mutex);
    const auto [joint, is_unshocked] = asked.extract(position).mapped();
    if (is_unshocked) {
      joint->unshocked = std::move(outcome.books);
    } else {
      joint->outcome = std::move(outcome);
    }
    if (--joint->missing > 0) return;
    lock.unlock();
    joint->outcome.unshocked_books = std::move(joint->unshocked);
    sink(joint->position, std::move(joint->outcome));
  };
  simulator.run(next, collect, most_a_batch);
}

void Accountant::complete(std::span<Outcome> outcomes) const {
  if (!plan_) return;
  const Ensemble& ensemble = plan_->ensemble;
  const Experiment& experiment = ensemble.experiment();
  // A merge has no saved starts, and may have no GPU.
  if (experiment.text(Key::Solver) == "cublas" ||
      (experiment.text(Key::StartKind) == "saved" && ensemble.saved_starts() == nullptr))
    return;
  std::vector<Outcome*> lacking;
  for (Outcome& outcome : outcomes) {
    const std::uint64_t member = outcome.member;
    const bool needs_some = !outcome.features.never_ran() || plan_->leader_of(member) == member;
    if (plan_->keeps(member) && needs_some && outcome.books.empty() && outcome.unshocked_books.empty())
      lacking.push_back(&outcome);
  }
  if (lacking.empty()) return;
  Simulator simulator(ensemble, choose_backend({"cpu", 1}));
  std::size_t next = 0;
  run(
      simulator,
      [&] {
        return next < lacking.size() ? std::optional(Request{lacking[next++]->member, nullptr}) : std::nullopt;
      },
      [&](std::uint64_t position, Outcome&& outcome) {
        lacking[position]->books = std::move(outcome.books);
        lacking[position]->unshocked_books = std::move(outcome.unshocked_books);
      });
}

}  // namespace firmnet
