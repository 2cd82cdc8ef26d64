// The public class of firmnet/firmnet.hpp.
#include "host/analysis/regimes.hpp"
#include "host/live/access.hpp"
#include "host/loading/inputs.hpp"

namespace firmnet {

LiveEnsemble::LiveEnsemble(const Source& source, const Machine& machine) {
  const EngineThread thread;
  herd_ = std::make_unique<Herd>(read_inputs(Herd::suited(load_experiment(source))), machine);
  herd_->add_all_members();
}

LiveEnsemble::LiveEnsemble(LiveEnsemble&&) noexcept = default;
LiveEnsemble& LiveEnsemble::operator=(LiveEnsemble&&) noexcept = default;
LiveEnsemble::~LiveEnsemble() = default;

std::size_t LiveEnsemble::size() const { return herd_->lives().size(); }

void LiveEnsemble::step(std::int64_t steps, Control* control) { herd_->step(double(steps), control); }

MemberArray LiveEnsemble::get(const std::string& name, bool by_firm) {
  const EngineThread thread;
  return get_numbers(*herd_, name, by_firm);
}

void LiveEnsemble::put(const std::string& name, const MemberArray& values) {
  const EngineThread thread;
  put_numbers(*herd_, name, values);
}

void LiveEnsemble::take(const std::vector<std::size_t>& indices) {
  const EngineThread thread;
  herd_->take(indices);
}

std::vector<MemberResult> LiveEnsemble::judge() {
  const EngineThread thread;
  std::vector<MemberResult> results;
  for (const Outcome& outcome : herd_->judge())
    results.push_back(
        result_of(outcome, herd_->lives()[results.size()].member.settings, herd_->ensemble().experiment()));
  return results;
}

}  // namespace firmnet
