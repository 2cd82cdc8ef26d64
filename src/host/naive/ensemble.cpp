#include "host/naive/ensemble.hpp"

#include <algorithm>

#include "host/naive/integrate.hpp"
#include "host/support/messages.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {
namespace {

using kernels::NaiveField;
using kernels::StopReason;

double largest_size(const double* values, int count) {
  double largest = 0;
  for (int k = 0; k < count; ++k) largest = std::isnan(values[k]) ? infinity : std::max(largest, std::abs(values[k]));
  return largest;
}

// Builds one member's outcome from the states that it passes through.
class Logbook {
 public:
  Logbook(const Ensemble& ensemble, const Member& member)
      : member_(member), series_(ensemble.experiment().series()), recorded_(ensemble.is_recorded(member.id)) {
    const Start start = *make_start(ensemble.experiment(), member);
    const Equilibrium& rest = member.economy->equilibrium();
    for (int firm = 0; firm < member.firms(); ++firm)
      first.push_back(portable_log(start.price[firm] / rest.price[firm]));
    for (int firm = 0; firm < member.firms(); ++firm)
      first.push_back(portable_log(start.level[firm] / rest.level[firm]));
    noise = start.noise;
    outcome_.member = member.id;
    record(first.data());
  }

  Vector first, noise;

  Features& features() { return outcome_.features; }

  void record(const double* deviation) {
    if (!recorded_) return;
    const Economy& economy = *member_.economy;
    const Equilibrium& rest = economy.equilibrium();
    const int firms = member_.firms();
    double output = 0;
    double usual_output = 0;
    double price_index = 0;
    for (int firm = 0; firm < firms; ++firm) {
      const double revenue = rest.price[firm] * economy.z[firm] * rest.level[firm];
      usual_output += revenue;
      output += revenue * portable_exp(deviation[firms + firm]);
      price_index += economy.theta[firm] * portable_exp(deviation[firm]);
    }
    for (const std::string& name : aggregate_names()) {
      outcome_.records.push_back(name == "output"        ? output / usual_output
                                 : name == "price_index" ? price_index / sum(economy.theta)
                                 : name == "distance"    ? largest_size(deviation, 2 * firms)
                                                         : not_a_number);
    }
    for (const std::string& name : series_) {
      for (int firm = 0; firm < firms; ++firm) {
        outcome_.records.push_back(name == "price" ? rest.price[firm] * portable_exp(deviation[firm])
                                                   : rest.level[firm] * portable_exp(deviation[firms + firm]));
      }
    }
  }

  Outcome close(double steps, bool alive) {
    Features& own = features();
    own[Feature::StepsRun] = own[Feature::Work] = steps;
    own[Feature::FirstStep] = 0;
    own[Feature::Stop] = int(alive ? StopReason::Finished : StopReason::BlewUp);
    own[Feature::Precision] = 64;
    own[Feature::HasEquilibrium] = 1;
    own[Feature::Noisy] = member_.settings[Key::NoiseSize] > 0 ? 1 : 0;
    own[Feature::WindowSteps] = std::min(member_.settings[Key::Window], member_.settings[Key::Steps]);
    return std::move(outcome_);
  }

 private:
  const Member& member_;
  std::vector<std::string> series_;
  bool recorded_;
  Outcome outcome_;
};

// The slope of log distance against time, by least squares.
class DecayFit {
 public:
  void add(double time, double log_distance) {
    ++count_;
    const double time_surprise = time - mean_time_;
    mean_time_ += time_surprise / count_;
    mean_log_ += (log_distance - mean_log_) / count_;
    time_squares_ += time_surprise * (time - mean_time_);
    products_ += time_surprise * (log_distance - mean_log_);
  }
  [[nodiscard]] double relaxation_time() const {
    return count_ >= 5 && products_ < 0 ? -time_squares_ / products_ : not_a_number;
  }

 private:
  double count_ = 0, mean_time_ = 0, mean_log_ = 0, time_squares_ = 0, products_ = 0;
};

std::optional<Outcome> relax(const Ensemble& ensemble, const Member& member, const std::atomic<bool>* cancelled) {
  const NaiveModel model(ensemble.experiment(), member);
  const Settings& settings = member.settings;
  const int steps = int(settings[Key::Steps]);
  const int window = std::min(int(settings[Key::Window]), steps);
  Logbook logbook(ensemble, member);
  Features& features = logbook.features();
  const double start_distance = largest_size(logbook.first.data(), model.size());
  Vector previous = logbook.first;
  std::array<double, 2> distances{};
  std::array<double, 2> moves{};
  double least = infinity;
  DecayFit fit;
  int step = 0;
  const bool alive = std::isfinite(start_distance) &&
                     integrate(model, logbook.first, settings[Key::TimeStep], [&](const double* deviation) {
                       if (++step % int(settings[Key::Every]) == 0) logbook.record(deviation);
                       const double distance = features[Feature::Distance] = largest_size(deviation, model.size());
                       // Once the fast modes have gone, and well above the solver's tolerance.
                       if (distance < 1e-3 * std::min(start_distance, 1.0) && distance > 1e-11)
                         fit.add(step * settings[Key::TimeStep], portable_log(distance));
                       for (int k = 0; k < model.size(); ++k) previous[k] -= deviation[k];
                       if (step > steps - window) {
                         const int half = 2 * (steps - step) < window ? 1 : 0;
                         distances[half] = std::max(distances[half], distance);
                         moves[half] = std::max(moves[half], largest_size(previous.data(), model.size()));
                         least = std::min(least, distance);
                       }
                       previous.assign(deviation, deviation + model.size());
                       return step < steps && !(cancelled != nullptr && *cancelled);
                     });
  if (alive && step < steps) return std::nullopt;
  if (alive) {
    features[Feature::MaxDistance] = std::max(distances[0], distances[1]);
    features[Feature::MinDistance] = least;
    features[Feature::DistanceRatio] = distances[1] / distances[0];
    features[Feature::Move] = moves[1];
    features[Feature::MoveRatio] = moves[1] / moves[0];
    features[Feature::RelaxationTime] = fit.relaxation_time();
  }
  return logbook.close(step + (alive ? 0 : 1), alive);
}

SparseMatrix implicit_matrix(const NaiveModel& model, double time_step) {
  SparseMatrix matrix = model.jacobian();
  for (SparseMatrix::Entry& entry : matrix.entries) entry.number *= -time_step / 2;
  for (int k = 0; k < matrix.size; ++k) matrix.add(k, k, 1);
  return matrix;
}

// Every step solves with the same factors, so the first step's residual speaks for all.
void check_factors(const NaiveModel& model, const kernels::NaiveBatch& batch, std::size_t who) {
  const auto own = [&](const Vector& all) {
    return Vector(&all[who * model.size()], &all[who * model.size()] + model.size());
  };
  const Vector side = own(batch.first_sides);
  if (std::isfinite(sum(side)) &&
      !(implicit_matrix(model, batch.time_step).backward_error(own(batch.first_solutions), side) < 1e-9))
    warn("some members' implicit steps are ill-conditioned, and fail their residual check. Lower run.time_step");
}

void add_to_batch(const NaiveModel& model, const Logbook& logbook, std::size_t who, std::size_t count,
                  kernels::NaiveBatch& batch) {
  const Member& member = model.member();
  const double correlation_time = member.settings[Key::NoiseCorrelationTime];
  batch.members.push_back({member.noise_key(), member.settings[Key::NoiseSize],
                           correlation_time > 0 ? portable_exp(-batch.time_step / correlation_time) : -1,
                           member.settings.on(Key::NoiseCommon)});
  const std::size_t firms = member.firms();
  for (std::size_t k = 0; k < firms; ++k) {
    const kernels::NaiveFirm firm = model.firm(int(k));
    std::size_t field = 0;
    for (const double value :
         {firm.productivity, firm.spending, firm.labour, firm.alpha, firm.alpha_prime, firm.beta, firm.beta_prime,
          member.economy->equilibrium().price[k], member.economy->equilibrium().level[k], logbook.noise[k]}) {
      batch.fields[(field++ * firms + k) * count + who] = value;
    }
  }
  batch.deviation.insert(batch.deviation.end(), logbook.first.begin(), logbook.first.end());
  const Vector dense = implicit_matrix(model, batch.time_step).dense();
  batch.matrices.insert(batch.matrices.end(), dense.begin(), dense.end());
}

// The root mean square over firms and the window, with its standard error from the blocks.
std::pair<double, double> volatility(const kernels::NaiveBatch& batch, std::size_t who, std::size_t half) {
  const std::size_t firms = batch.wiring->graph->firms();
  const auto first_step = [&](std::int64_t block) {
    return (block * batch.window + kernels::naive_blocks - 1) / kernels::naive_blocks;
  };
  Vector variances;
  for (int block = 0; block < kernels::naive_blocks; ++block) {
    const double* squares = &batch.squares[((who * kernels::naive_blocks + block) * 2 + half) * firms];
    const auto steps = double(first_step(block + 1) - first_step(block));
    if (steps > 0) variances.push_back(std::accumulate(squares, squares + firms, 0.0) / double(firms) / steps);
  }
  const auto blocks = double(variances.size());
  const double mean = sum(variances) / blocks;
  double scatter = 0;
  for (const double variance : variances) scatter += (variance - mean) * (variance - mean);
  return {std::sqrt(mean), std::sqrt(scatter / (blocks - 1) / blocks) / (2 * std::sqrt(mean))};
}

std::vector<Outcome> shake(const Ensemble& ensemble, const std::vector<const Member*>& members,
                           const NaiveMachine& machine, const std::atomic<bool>* cancelled) {
  const Settings& settings = members[0]->settings;
  const std::size_t size = 2 * std::size_t(members[0]->firms());
  kernels::NaiveBatch batch;
  batch.wiring = members[0]->technique().wiring;
  batch.time_step = settings[Key::TimeStep];
  batch.steps = int(settings[Key::Steps]);
  batch.window = std::min(int(settings[Key::Window]), batch.steps);
  batch.record_every = ensemble.is_recorded(members[0]->id) ? int(settings[Key::Every]) : 0;
  batch.cancelled = cancelled;
  batch.fields.resize(std::size_t(NaiveField::Count) * size / 2 * members.size());
  batch.squares.resize(members.size() * kernels::naive_blocks * size);
  std::vector<Logbook> logbooks;
  for (std::size_t who = 0; who < members.size(); ++who) {
    add_to_batch({ensemble.experiment(), *members[who]}, logbooks.emplace_back(ensemble, *members[who]), who,
                 members.size(), batch);
  }
  if (machine.gpu != nullptr) {
    machine.gpu->run_naive(machine.device, batch);
  } else {
    kernels::run_naive_on_host(batch);
  }
  std::vector<Outcome> outcomes;
  for (std::size_t who = 0; who < members.size() && !batch.is_cancelled(); ++who) {
    check_factors({ensemble.experiment(), *members[who]}, batch, who);
    for (std::size_t at = who * size; at < batch.records.size(); at += batch.deviation.size())
      logbooks[who].record(&batch.records[at]);
    Features& features = logbooks[who].features();
    const double distance = features[Feature::Distance] = largest_size(&batch.deviation[who * size], int(size));
    std::tie(features[Feature::PriceVolatility], features[Feature::PriceVolatilityError]) = volatility(batch, who, 0);
    std::tie(features[Feature::LevelVolatility], features[Feature::LevelVolatilityError]) = volatility(batch, who, 1);
    features[Feature::VolatilityRatio] = features[Feature::PriceVolatility] / members[who]->settings[Key::NoiseSize];
    if (!(distance < 1))
      warn(
          "noise drove some members far from the equilibrium that the implicit step is built on. Lower noise.size or "
          "run.time_step");
    outcomes.push_back(logbooks[who].close(batch.steps, std::isfinite(distance)));
  }
  return outcomes;
}

}  // namespace

void check_naive(const Ensemble& ensemble) {
  const Experiment& experiment = ensemble.experiment();
  Settings least = experiment.settings_of(ensemble.first_member());
  for (const Key key : {Key::Epsilon, Key::Productivity, Key::Z, Key::NoiseSize}) {
    if (const Column* column = experiment.swept(key); column != nullptr && !least.given(Key::Member))
      least.set(key, std::ranges::min(column->numbers));
  }
  if (least[Key::NoiseSize] == 0) load_integrator();
  const Member member = ensemble.member(ensemble.first_member(), least);
  const NaiveModel model(experiment, member);
  if (experiment.largest(Key::NoiseSize) > 0 &&
      std::max<double>(member.firms(), experiment.swept(Key::Firms) != nullptr ? experiment.largest(Key::Firms) : 0) >
          limits::dense_firms) {
    refuse("{}: noisy naive steps factor a dense matrix, and take at most {} firms. Use fewer",
           experiment.place(Key::NoiseSize), limits::dense_firms);
  }
}

void run_naive(const Ensemble& ensemble, const std::vector<const Member*>& members, const NaiveMachine& machine,
               const std::atomic<bool>* cancelled, const std::function<void(std::size_t, Outcome&&)>& deliver) {
  // A GPU wants a wide batch, and a core one whose factors stay in its cache.
  const bool on_gpu = machine.gpu != nullptr;
  const double matrix_entries = on_gpu ? 6e7 : 1.2e5;
  std::vector<std::vector<std::size_t>> groups;
  std::map<std::tuple<const kernels::Wiring*, double, double, double, bool>, std::size_t> open_group;
  std::vector<std::size_t> quiet;
  for (std::size_t k = 0; k < members.size(); ++k) {
    const Member& member = *members[k];
    const Settings& settings = member.settings;
    if (settings[Key::NoiseSize] == 0) {
      quiet.push_back(k);
      continue;
    }
    const auto [open, added] =
        open_group.try_emplace({member.technique().wiring.get(), settings[Key::TimeStep], settings[Key::Steps],
                                settings[Key::Window], ensemble.is_recorded(member.id)},
                               0);
    if (added || double(groups[open->second].size() + 1) * 4 * member.firms() * member.firms() > matrix_entries) {
      open->second = groups.size();
      groups.emplace_back();
    }
    groups[open->second].push_back(k);
  }
  kernels::parallel_for(quiet.size(), machine.threads, [&](std::size_t k) {
    if (std::optional<Outcome> outcome = relax(ensemble, *members[quiet[k]], cancelled))
      deliver(quiet[k], std::move(*outcome));
  });
  kernels::parallel_for(groups.size(), on_gpu ? 1 : machine.threads, [&](std::size_t group) {
    std::vector<const Member*> together;
    for (const std::size_t k : groups[group]) together.push_back(members[k]);
    std::vector<Outcome> outcomes = shake(ensemble, together, machine, cancelled);
    for (std::size_t k = 0; k < outcomes.size(); ++k) deliver(groups[group][k], std::move(outcomes[k]));
  });
}

}  // namespace firmnet
