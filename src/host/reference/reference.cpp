// Drives the reference economy, and shows each step to the same monitor as the other back ends use.
#include "host/reference/reference.hpp"

#include "host/reference/reference_economy.hpp"
#include "kernels/cpu/buffer.hpp"
#include "kernels/cpu/serial_machine.hpp"

namespace firmnet {

bool run_reference(const Member& member, const Start& start, Job& job, const std::atomic<bool>* cancelled,
                   const std::function<bool()>& goes_on) {
  using Firm = ReferenceEconomy::Firm;
  ReferenceEconomy economy(member, start);
  economy.names_limits = job.shape.names_limits;
  std::vector<double> rows = job.values;
  rows.resize(job.layout.rows);
  kernels::SerialMachine<double> monitor{{{{{{{rows.data(), 1}, {}}, job.layout, job.shape}, 0}}, {}}};
  const auto macro = [&](Macro which) -> double& { return rows[job.layout.row(which)]; };
  const auto has_steps_left = [&] {
    if (macro(Macro::Stop) == 0) return true;
    std::copy_n(rows.begin(), job.values.size(), job.values.begin());
    if (!goes_on()) return false;
    std::ranges::copy(job.values, rows.begin());
    return true;
  };
  while (has_steps_left()) {
    if (cancelled != nullptr && *cancelled) return false;
    economy.step();
    for (const auto& [field, value] : {std::pair(Field::Productivity, &Firm::z),
                                       {Field::Preference, &Firm::theta},
                                       {Field::Price, &Firm::price},
                                       {Field::Level, &Firm::level},
                                       {Field::OwnStock, &Firm::own_stock},
                                       {Field::Supply, &Firm::supply},
                                       {Field::Demand, &Firm::demand},
                                       {Field::Fill, &Firm::fill},
                                       {Field::Sales, &Firm::sales},
                                       {Field::Consumed, &Firm::consumed},
                                       {Field::Limit, &Firm::limit},
                                       {Field::Move, &Firm::move}}) {
      if (about(field).role == kernels::Role::Recorded && !job.shape.recording) continue;
      for (int firm = 0; firm < member.firms(); ++firm) rows[job.layout.row(field) + firm] = economy.firms[firm].*value;
    }
    macro(Macro::Savings) = economy.savings;
    macro(Macro::Tension) = economy.tension;
    macro(Macro::LabourSupply) = economy.labour_supply;
    macro(Macro::LabourDemand) = economy.labour_demand;
    macro(Macro::WageRise) = std::log(economy.wage_growth);
    monitor.economy<kernels::Observe>();
    if (!job.shape.recording) continue;
    monitor.economy<kernels::SumPreferences>();
    monitor.economy<kernels::Accounts>();
    kernels::record_if_due(job, job.layout, [&](int row) { return rows[row]; });
  }
  return true;
}

}  // namespace firmnet
