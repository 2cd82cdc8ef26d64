#include "host/surveys/splitting.hpp"

#include "host/network/draws.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

constexpr double kept_share = 0.1;
constexpr double wanted_acceptance = 0.35;
constexpr int most_short_moves = 8;

// Marsaglia's series, since the C library's erf has other bits on other machines.
double normal_below(double x) {
  x = std::clamp(x, -7.5, 7.5);
  double total = x;
  double term = x;
  for (int odd = 3; std::abs(term) > 1e-17 * std::abs(total); odd += 2) total += term *= x * x / odd;
  return std::clamp(0.5 + total * portable_exp(-x * x / 2 - 0.91893853320467274178), 0x1p-53, 1 - 0x1p-53);
}

// Standard normal numbers, one for each draw of a path.
struct Sample {
  std::shared_ptr<const std::vector<float>> normals;
  std::vector<std::pair<int, double>> records;  // each step, from the run's first, in which it came nearer than before

  [[nodiscard]] double nearness() const { return records.empty() ? -infinity : records.back().second; }
  [[nodiscard]] bool is_event() const { return nearness() > nearness_of_event / 2; }
  [[nodiscard]] int passes(double level) const {
    return std::ranges::upper_bound(records, level, {}, &std::pair<int, double>::second)->first;
  }
};

// A change to a sample. The draws up to step `last` keep sqrt(1 - size^2) of themselves, which leaves their law as it
// is: a Crank-Nicolson move. The later ones are new.
struct Variation {
  const Sample* parent;
  double size;
  int last;
  bool runs_on = true;  // past that step
};

class Splitter {
 public:
  Splitter(Trials& trials, const Member& member, std::uint64_t key)
      : trials_(trials),
        member_(member),
        shape_(trials.ensemble(), member),
        steps_(int(member.settings[Key::Steps])),
        key_(key) {}

  std::vector<Sample> run(const std::vector<Variation>& variations) {
    std::vector<Sample> children(variations.size());
    const std::uint64_t first = std::exchange(made_, made_ + variations.size());
    const auto ask = [&](std::size_t k) {
      const auto make = [&, k](Member own) {
        children[k].normals = varied(variations[k], Draws(kernels::replica_key(key_, first + k), for_searches));
        own.noise_path = std::make_shared<NoisePath>(path_of(children[k]));
        if (!variations[k].runs_on) own.settings.set(Key::Steps, variations[k].last);
        return make_job(trials_.ensemble(), std::move(own), std::vector<std::string>{nearness_rule});
      };
      return errand_for(member_, {make, no_further_leg});
    };
    std::vector<std::string> faults(variations.size());
    trials_.run(variations.size(), ask, [&](std::size_t k, Outcome&& outcome) {
      if (outcome.features.never_ran()) faults[k] = outcome.reason;
      for (std::size_t step = 1; step < outcome.records.size(); ++step) {
        if (outcome.records[step] > children[k].nearness())
          children[k].records.emplace_back(step, outcome.records[step]);
      }
      if (outcome.features.stop() == kernels::StopReason::BlewUp) ++blown_up;
    });
    for (const std::string& fault : faults) {
      if (!fault.empty()) refuse_member(trials_.ensemble().experiment().source, "{}", fault);
    }
    return children;
  }

  // Each seed begins a chain of samples that pass the level.
  std::vector<Sample> fill_level(std::vector<Sample> chains, double level, std::size_t samples) {
    Draws draws(kernels::replica_key(key_, made_++), for_searches);
    chains = each(draws.permutation(int(chains.size())), [&](int k) { return chains[k]; });
    std::vector<Sample> all = chains;
    while (all.size() < samples) {
      chains.resize(std::min(chains.size(), samples - all.size()));
      advance(chains, level, draws);
      all.insert(all.end(), chains.begin(), chains.end());
    }
    return all;
  }

  [[nodiscard]] NoisePath path_of(const Sample& sample) const {
    NoisePath path = shape_.empty;
    path.draws.assign(sample.normals->begin(), sample.normals->end());
    for (const DrawSource& source : path.sources) {
      for (std::size_t row = 0; source.is_uniform && row < path.draws.size(); row += path.width()) {
        for (double& draw : std::span(path.draws).subspan(row + source.first_column, source.columns))
          draw = normal_below(draw);
      }
    }
    return path;
  }

  std::atomic<int> blown_up = 0;

 private:
  // The steps in which a chain must pass the level, so that a run can be judged without going on to the end.
  struct Span {
    int after, last;
    int moves;
  };

  // One of a grid of spans that double in length. Chain and move both keep to it, so the move can be undone.
  [[nodiscard]] Span span_around(int step, Draws& draws) const {
    Span span{0, int(8 * portable_pow(2, draws.uniform())), 1};
    while (span.last < step) span = {span.last, 2 * span.last, 1};
    if (2 * span.last > steps_) return {span.after, std::min(span.last, steps_), 1};
    span.moves = std::min(steps_ / span.last, most_short_moves);
    return span;
  }

  // Where the level is passed early, several short runs vary the path up to there, and one whole run gives it a new
  // end.
  void advance(std::vector<Sample>& chains, double level, Draws& draws) {
    const auto spans = each(chains, [&](const Sample& chain) { return span_around(chain.passes(level), draws); });
    const std::vector<int> all = range_of(0, int(chains.size()));
    for (int move = 0;; ++move) {
      const std::vector<int> moving = those(all, [&](int k) { return move < spans[k].moves; });
      if (moving.empty()) break;
      std::vector<Sample> children = run(each(moving, [&](int k) {
        return Variation{&chains[k], size_, spans[k].last, spans[k].moves == 1};
      }));
      double accepted = 0;
      for (std::size_t k = 0; k < moving.size(); ++k) {
        const Span span = spans[moving[k]];
        if (!(children[k].nearness() > level) || children[k].passes(level) <= span.after ||
            children[k].passes(level) > span.last)
          continue;
        chains[moving[k]] = std::move(children[k]);
        ++accepted;
      }
      const auto tried = double(moving.size());
      size_ = std::min(1.0, size_ * portable_exp((accepted - wanted_acceptance * tried) / (tried + 10)));
    }
    const std::vector<int> cut = those(all, [&](int k) { return spans[k].moves > 1; });
    std::vector<Sample> ended = run(each(cut, [&](int k) {
      return Variation{&chains[k], 0, chains[k].passes(level)};
    }));
    for (std::size_t k = 0; k < cut.size(); ++k) chains[cut[k]] = std::move(ended[k]);
  }

  // Row 0 of a path is before its first step.
  [[nodiscard]] std::shared_ptr<const std::vector<float>> varied(const Variation& variation, Draws draws) const {
    const std::size_t kept = variation.parent == nullptr ? 0 : std::size_t(variation.last + 1) * shape_.empty.width();
    auto normals = std::make_shared<std::vector<float>>(variation.runs_on ? shape_.draws : kept);
    const double keeps = std::sqrt(1 - variation.size * variation.size);
    for (std::size_t at = 0; at < normals->size(); ++at) {
      (*normals)[at] = float(at >= kept ? draws.normal()
                                        : keeps * (*variation.parent->normals)[at] +
                                              (variation.size > 0 ? variation.size * draws.normal() : 0));
    }
    return normals;
  }

  Trials& trials_;
  const Member& member_;
  PathShape shape_;
  int steps_;
  std::uint64_t key_, made_ = 0;
  double size_ = 0.6;
};

}  // namespace

// The plans of a step are made at the end of the one before, and [initial] draws in step 0.
PathShape::PathShape(const Ensemble& ensemble, const Member& member)
    : empty{draw_sources(member), int(make_job(ensemble, member)[Macro::Step]), {}},
      draws(std::size_t(member.settings[Key::Steps] + 2) * empty.width()) {}

Splitting split(Trials& trials, const Member& member, int samples, double least, std::uint64_t key,
                const std::function<void(int)>& on_level) {
  Splitter splitter(trials, member, key);
  std::vector<Sample> all = splitter.run(std::vector<Variation>(samples));
  Splitting found;
  found.first_hits = double(std::ranges::count_if(all, &Sample::is_event));
  const auto kept = std::size_t(std::ceil(kept_share * samples));
  for (double reached = 1;;) {
    on_level(++found.levels);
    std::vector<double> scores = each(all, &Sample::nearness);
    std::ranges::sort(scores, std::greater());
    const std::vector<Sample> hits = those(all, &Sample::is_event);
    // Where more than those to keep share the best score, as with a count, the level is the score below theirs.
    const double next = *std::find_if(scores.begin() + std::ptrdiff_t(kept), scores.end() - 1,
                                      [&](double score) { return score < scores[0]; });
    const std::vector<Sample> seeds = those(all, [&](const Sample& sample) { return sample.nearness() > next; });
    if (2 * hits.size() > kept || seeds.empty() || reached * double(seeds.size()) / samples < least) {
      found.probability = reached * double(hits.size()) / samples;
      found.bound = std::max(seeds.empty() ? 0 : least, reached * std::min(1.0, 3.0 / samples));
      if (!hits.empty()) found.example = splitter.path_of(hits[Draws(key, for_searches).below(hits.size())]);
      break;
    }
    reached *= double(seeds.size()) / samples;
    all = splitter.fill_level(seeds, next, samples);
  }
  found.blown_up = splitter.blown_up;
  return found;
}

}  // namespace firmnet
