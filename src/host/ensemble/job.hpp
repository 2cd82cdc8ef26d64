// From a member to the job that a back end advances.
#pragma once

#include "host/ensemble/start.hpp"

namespace firmnet {

using kernels::Field;
using kernels::Job;
using kernels::Leg;
using kernels::Macro;

// Every job that a back end is given is one of these, since the reference works from the member itself.
struct MemberJob : Job {
  Member member;
  std::shared_ptr<const Start> start;  // null once its state is another
};

struct JobOptions {
  bool tangent = false;
  bool stocks = false;  // even if neither its start nor its keys ask for them
  Edition edition = Edition::Plain;
};
// Unrecorded, and from the given start.
MemberJob make_job(Member member, std::shared_ptr<const Start> start, const JobOptions& options = {});
// From the experiment's start or saved state. It records as the experiment asks, or else only these aggregates.
// One that is to be followed has the program that records, and may still stop early.
MemberJob make_job(const Ensemble& ensemble, Member member,
                   const std::optional<std::vector<std::string>>& aggregates = std::nullopt, bool is_followed = false);

// Plans a run of run.steps from `first_step`.
void set_steps(MemberJob& job, double first_step, bool may_stop_early);
// Starts the statistics of the whole run afresh.
void forget_history(Job& job);
// Of a variable that firms keep between steps; -1 if this job lacks it.
int part_of(const Job& job, const Declared& variable);

// Stocks of inputs as amounts of goods, by the network's links. With buffers, a group's is on its last link.
std::vector<double> stocks_in_goods(const MemberJob& job);
void set_stocks_in_goods(MemberJob& job, const std::vector<double>& goods);

// Makes the job keep these aggregates and series. The first record is its start, with NaN for everything that only a
// step defines. A name is the rules' if their program records it.
void set_recording(MemberJob& job, int every, const std::vector<std::string>& aggregates,
                   const std::vector<std::string>& series);
// The same by rows, the economy's first, and with no first record.
void record_rows(Job& job, int every, const std::vector<kernels::Row>& rows);
// Of one of the rulebook's series. The job must have the program that records.
kernels::Row row_of_series(const MemberJob& job, int symbol);
// Once it has run: back ends name a limiting input by its rank among the firm's links, and results by its
// supplier's number, from 1.
void number_limiting_suppliers(Job& job);

double recorded_bytes(const Experiment& experiment, int firms);

}  // namespace firmnet
