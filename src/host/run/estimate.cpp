#include "host/run/estimate.hpp"

namespace firmnet {

Json estimate_of(Simulator& simulator, const Accountant* accountant, std::uint64_t count, std::size_t chunks,
                 double disk_bytes) {
  const Ensemble& ensemble = simulator.ensemble();
  const Backend& backend = simulator.backend();
  const Experiment& experiment = ensemble.experiment();
  const auto members = double(count);
  const double held = std::min(members, double(simulator.batch_members()));
  const double links = ensemble.network(ensemble.first_member())->graph->links() +
                       10.0 * ensemble.network(ensemble.first_member())->firms();
  // Two short trials of one batch separate the cost of a member from the cost of a step.
  const auto sample = std::size_t(std::clamp(3e6 / links, 1.0, held));
  const double most_steps = experiment.largest(Key::Steps);
  const double long_trial = std::min(most_steps, std::clamp((backend.name == "cuda"  ? 1e10
                                                             : backend.name == "cpu" ? 1e9
                                                                                     : 3e7) /
                                                                links / double(sample),
                                                            4.0, 1000.0));
  const std::uint64_t points = experiment.settings.given(Key::Member) ? 1 : experiment.points();
  const auto trial = [&](double steps) {
    std::vector<Request> requests;
    for (std::size_t k = 0; k < sample; ++k) {
      const std::uint64_t id =
          ensemble.first_member() + k * std::max<std::uint64_t>(1, points / sample) % experiment.members();
      Settings settings = experiment.settings_of(id);
      settings.set(Key::Steps, std::floor(steps));
      requests.push_back({id, std::make_shared<Settings>(std::move(settings))});
    }
    const Stopwatch stopwatch;
    std::atomic<double> work = 0;
    std::size_t next = 0;
    const RequestSource source = [&] {
      return next < requests.size() ? std::optional(requests[next++]) : std::nullopt;
    };
    const OutcomeSink sink = [&](std::uint64_t /*position*/, Outcome&& outcome) {
      work += outcome.features[Feature::Work];
    };
    accountant != nullptr ? accountant->run(simulator, source, sink) : simulator.run(source, sink);
    return std::pair(stopwatch.seconds(), work.load());
  };
  const double seconds_a_member = trial(1).first / double(sample);
  const double before = simulator.seconds();
  const double work = trial(long_trial).second;
  const double seconds_a_step = std::max(0.0, simulator.seconds() - 2 * before) / std::max(work, 1.0);
  return {{"members", count},
          {"chunks", chunks},
          {"backend", backend.describe()},
          {"economy_steps", members * most_steps},
          {"memory_bytes", std::round(5e7 + held * simulator.bytes_a_member() * (backend.name == "cuda" ? 3 : 1) +
                                      200 * links * backend.threads)},
          {"disk_bytes", std::round(disk_bytes)},
          {"seconds", members * (seconds_a_member + most_steps * seconds_a_step)}};
}

}  // namespace firmnet
