// What a scenario did, from its members' books: for each point of the sweeps, net of the same economy unshocked.
#pragma once

#include "host/analysis/outcome.hpp"
#include "host/scenario/static_answers.hpp"

namespace firmnet {

// Steps of equilibrium output, by what cost them: a limit as in bottlenecks.csv, and its input or its part.
using Causes = std::map<std::pair<std::string, std::string>, double>;
std::string describe_cause(const Causes::key_type& cause);

// Means over the replicas of one point. Its sectors and regions are those of the first.
struct PointAccount {
  std::uint64_t first_member = 0;
  std::shared_ptr<const Breakdown> breakdown;
  double money = not_a_number;  // what a size in its books is worth a step, in the table's money
  Books net;
  Causes causes;
  std::vector<Books> members;            // with only their paths
  std::optional<StaticAnswers> answers;  // only for a point that is told in full

  // In money, at equilibrium and in one step; of the economy if the group is -1.
  [[nodiscard]] double value_added(int group = -1) const;
  // In money, from unshocked and over all that time.
  [[nodiscard]] double value_added_change(Lapse time, int group = -1) const;
};

struct MemberAccount {
  std::uint64_t member;
  double loss, direct_loss, unshocked_loss, peak_loss, peak_step, value_added_change;
  Regime unshocked_regime;
  double unshocked_move;
};

class ScenarioAccount {
 public:
  explicit ScenarioAccount(const AccountPlan& own_plan) : plan(own_plan) {}

  // In ascending order of member. Returns whether it counts in the account.
  bool add(const Outcome& outcome);
  void close(int threads);

  const AccountPlan& plan;
  std::map<std::uint64_t, PointAccount> points;
  std::vector<MemberAccount> members;
  Causes causes;  // the mean over all of those, with what they lose unshocked

  std::vector<const PointAccount*> by_cost;  // the costliest first
  // These are empty where there is nothing to say.
  [[nodiscard]] std::string note_on_members() const;
  [[nodiscard]] std::string note_on_regimes() const;
  [[nodiscard]] std::string warning_of_unrest() const;
  std::string reason_for_loss;  // of the member whose loss most dwarfs its direct one

 private:
  // Members may lack a price or a sector.
  struct Counts {
    std::vector<std::uint32_t> paths, sizes, detail;
  };

  // Empty if it was added, and otherwise why not.
  std::string try_to_add(const Outcome& outcome);
  void add_to_point(PointAccount& point, Books net, const Breakdown& breakdown);
  // As many of the costliest points as make files of a fair size.
  [[nodiscard]] std::size_t points_in_full() const;
  void weigh_amplification(const Outcome& outcome, const Books& shocked, const Causes& own);

  std::map<std::uint64_t, Books> unshocked_;  // by leader
  std::map<std::uint64_t, Counts> counts_;    // by a point's first member
  std::map<std::string, std::uint64_t> left_out_;
  std::uint64_t seen_ = 0, judged_in_shocks_ = 0;
  double largest_excess_ = 0;
};

}  // namespace firmnet
