// An experiment with its files read, from which any member can be made on demand.
#pragma once

#include "firmnet/firmnet.hpp"
#include "host/ensemble/commons.hpp"
#include "host/ensemble/groups.hpp"
#include "host/ensemble/shocks.hpp"
#include "host/rules/rules.hpp"

namespace firmnet {

class SavedStarts;
struct NoisePath;

struct Member {
  std::uint64_t id = 0;
  std::uint64_t key = 0;  // of its random draws
  Settings settings;
  std::shared_ptr<const Economy> economy;
  Values speed, alpha, alpha_prime, beta, beta_prime, sigma;
  std::vector<TimedShock> shocks;
  std::shared_ptr<const Groups> groups;  // null without buffers
  Values cover, refill;
  std::shared_ptr<const Rules> rules;  // null if no formula is needed
  std::vector<Values> parameters;      // before shocks
  std::shared_ptr<Commons> commons;
  std::shared_ptr<const NoisePath> noise_path;  // or null
  bool is_calm = false;                         // see calmed()

  [[nodiscard]] const Technique& technique() const { return *economy->technique; }
  [[nodiscard]] int firms() const { return technique().firms(); }
  // The point that distances and starts are measured from: the equilibrium, or 1 where there is none.
  [[nodiscard]] std::vector<double> reference_price() const;
  [[nodiscard]] std::vector<double> reference_level() const;
  [[nodiscard]] std::uint64_t noise_key() const;
  [[nodiscard]] bool is_noisy() const {
    return settings[Key::NoiseSize] > 0 || (rules && !is_calm && rules->book.decides_at_random());
  }
  // Without noise, with each draw of its rules at its mean, and with only those rules that decide.
  [[nodiscard]] Member calmed() const;
  // In a cache, of something that keeps its economy alive.
  [[nodiscard]] std::size_t weight() const {
    return std::size_t(16) * firms() + std::size_t(4) * technique().graph().links();
  }
  // Before shocks, with what other keys and the files decide filled in.
  [[nodiscard]] double value(Key name) const;
  [[nodiscard]] Values by_firm(Key name) const;
  // With interest on savings the solved point is only a reference.
  [[nodiscard]] bool makes_money() const { return settings[Key::Interest] != 0 && settings[Key::SpendFraction] < 1; }
};

using NoisePaths = std::function<std::shared_ptr<const NoisePath>(const Member&)>;

// An experiment with its files read: see loading/inputs.hpp.
struct Inputs {
  Experiment experiment;
  std::shared_ptr<const Network> network;                       // null if networks are generated
  std::function<Network(Network, const Experiment&)> complete;  // gives one of those what the other files say
  std::shared_ptr<const SavedStarts> saved_starts;              // or null
  NoisePaths noise_paths;                                       // or empty
};

class Ensemble {
 public:
  // Refuses everything that can be known to be wrong before a run.
  explicit Ensemble(Inputs inputs);

  [[nodiscard]] const Experiment& experiment() const { return experiment_; }
  [[nodiscard]] const SavedStarts* saved_starts() const { return saved_starts_.get(); }
  [[nodiscard]] const Rules& rules() const { return *rules_; }
  // Empty unless the rules were seen to keep the equilibrium from resting.
  [[nodiscard]] const std::string& note_on_rest() const { return note_on_rest_; }
  [[nodiscard]] bool is_recorded(std::uint64_t member) const;
  [[nodiscard]] bool records() const;
  // Whether any member is.
  [[nodiscard]] bool is_noisy() const {
    return experiment_.largest(Key::NoiseSize) > 0 || rules_->book.decides_at_random();
  }
  // Those listed in record.members, in order; empty if all are recorded.
  [[nodiscard]] const std::vector<std::uint64_t>& listed_for_recording() const { return listed_; }
  // run.member, or 0.
  [[nodiscard]] std::uint64_t first_member() const;

  // These may be called from several threads.
  [[nodiscard]] Member member(std::uint64_t id) const { return member(id, experiment_.settings_of(id)); }
  [[nodiscard]] Member member(std::uint64_t id, Settings settings) const;
  [[nodiscard]] std::shared_ptr<const Network> network(std::uint64_t id) const;

 private:
  struct Recipe;
  [[nodiscard]] Recipe recipe(std::uint64_t id, const Settings& settings) const;
  [[nodiscard]] std::shared_ptr<const Network> network(Recipe& recipe) const;
  [[nodiscard]] std::shared_ptr<const Technique> technique(Recipe& recipe) const;
  [[nodiscard]] std::shared_ptr<const Economy> economy(Recipe& recipe) const;
  [[nodiscard]] std::vector<double> productivities(Recipe& recipe, const Technique& technique) const;
  void add_buffers(Recipe& recipe, Member& member) const;
  [[nodiscard]] std::shared_ptr<const Directory> directory(const std::shared_ptr<const Network>& network) const;
  void add_shocks(Member& member) const;

  Experiment experiment_;
  std::shared_ptr<const Network> file_network_;
  std::function<Network(Network, const Experiment&)> complete_;
  std::shared_ptr<const SavedStarts> saved_starts_;
  NoisePaths noise_paths_;
  std::shared_ptr<const Rules> rules_;
  bool needs_rules_ = false, reads_speed_ = false;
  std::string note_on_rest_;
  std::vector<std::uint64_t> listed_;
  mutable Cache<Network> networks_;
  mutable Cache<Directory> directories_;
  mutable Cache<Technique> techniques_;
  mutable Cache<double> epsilons_;
  mutable Cache<Economy> economies_;
  mutable Cache<Groups> groups_;
  std::shared_ptr<Commons> commons_ = std::make_shared<Commons>();
  std::vector<TimedShock> scenario_;  // on a file's network, which all members share
};

// Whether one member's firms may be another's at all.
bool firms_differ(const Experiment& experiment);

// The first member, and those at the ends of one axis.
std::vector<std::uint64_t> extreme_members(const Experiment& experiment);

// Checks that keys agree with one another, and settles the defaults that depend on others.
void reconcile_keys(Experiment& experiment);
// Checks the experiment against its network, and the members at the ends of every sweep.
void check_members(const Ensemble& ensemble);
// Before a run of them all: checks the members at which the sweeps' ends meet.
void check_corners(const Ensemble& ensemble);

}  // namespace firmnet
