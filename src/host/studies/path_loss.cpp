#include "host/studies/path_loss.hpp"

#include "host/ensemble/follower.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

constexpr const char* loss_rule = "ranked_loss";

}  // namespace

class PathLoss::Reader final : public Follower {
 public:
  // Without an unshocked path, it keeps its own.
  Reader(MemberJob& job, const std::vector<double>* unshocked)
      : Follower(job, {row_of_series(job, job.member.rules->book.watched.at(0))}),
        numbers(unshocked != nullptr ? 3 : 0),
        unshocked_(unshocked) {}

  std::vector<double> numbers;

 private:
  void follow(double step) override {
    if (unshocked_ == nullptr) return numbers.push_back(reading(0)[0]);
    const double change = reading(0)[0] - (*unshocked_)[std::size_t(step) - 1];
    numbers = {numbers[0] + change, std::abs(change) <= std::abs(numbers[1]) ? numbers[1] : change, change};
  }

  const std::vector<double>* unshocked_;
};

void PathLoss::prepare(Experiment& experiment, const std::string& formula) {
  experiment.rules.erase(loss_rule);
  if (formula.empty()) return;
  experiment.rules[loss_rule] = {formula, {"--loss"}};
  experiment.watched = {loss_rule};
}

PathLoss::PathLoss(const Ensemble& ensemble) : ensemble_(ensemble) {
  const Rulebook& book = ensemble.rules().book;
  if (book.symbols[book.watched.at(0)].of_firms)
    refuse("--loss: {0} is a firm's, and a loss is one number for the economy. Give one such as \"mean({0})\"",
           ensemble.experiment().rules.at(loss_rule).formula);
}

// A formula may go on changing in an economy that stands still, so no member stops early.
Request PathLoss::request(Settings settings, bool is_unshocked) const {
  for (const Key key : {Key::Quick, Key::EarlyStop}) settings.set(key, 0);
  Errand errand;
  errand.make_job = [this, is_unshocked](Member member) {
    MemberJob job = make_job(ensemble_, std::move(member), std::nullopt, true);
    job.reader = std::make_shared<Reader>(job, is_unshocked ? nullptr : &unshocked_);
    return job;
  };
  errand.finish = [](const MemberJob& job, Outcome& outcome) {
    if (!job.reader) return;
    outcome.records = static_cast<const Reader&>(*job.reader).numbers;
    for (double& value : outcome.records) value = job.has_blown_up() || std::isnan(value) ? not_a_number : value;
  };
  return {0, std::make_shared<Settings>(std::move(settings)), std::make_shared<Errand>(std::move(errand))};
}

void PathLoss::run_unshocked(Simulator& simulator) {
  Settings settings = ensemble_.experiment().settings;
  settings.shocks.clear();
  unshocked_ = simulator.run({request(settings, true)})[0].records;
  unshocked_.resize(std::size_t(settings[Key::Steps]), not_a_number);
  const auto flaw = std::ranges::find_if(unshocked_, [](double value) { return !std::isfinite(value); });
  if (flaw != unshocked_.end())
    refuse("--loss: with no shock, {} is {} in step {}. Give a formula that is finite at equilibrium",
           ensemble_.experiment().rules.at(loss_rule).formula, *flaw, flaw - unshocked_.begin() + 1);
}

Request PathLoss::follow(Settings settings) const { return request(std::move(settings), false); }

}  // namespace firmnet
