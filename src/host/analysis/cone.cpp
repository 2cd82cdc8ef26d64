#include "host/analysis/cone.hpp"

#include "host/ensemble/rest.hpp"
#include "host/ensemble/ruled_job.hpp"
#include "host/ensemble/stepper.hpp"
#include "host/support/messages.hpp"
#include "kernels/model/monitor.hpp"
#include "kernels/model/tangent.hpp"

namespace firmnet {
namespace {

Shortages take_step(const Job& job, Stepper& stepper) {
  const auto lacks = [&](auto row, int firm = 0) { return stepper.values[job.layout.row(row) + firm] < 1; };
  // Without rules, a step ends with the next one's hiring.
  const bool lacked_labour = lacks(Macro::HireRate);
  stepper.step();
  Shortages found{{}, job.program ? lacks(Macro::HireRate) : lacked_labour, lacks(Macro::Afford)};
  for (int firm = 0; firm < job.layout.firms; ++firm) found.goods.push_back(lacks(Field::Fill, firm));
  return found;
}

// Calls visit(variable, firm) for the coordinates that rules add.
template <class Visit>
void each_variable(const Job& job, const Visit& visit) {
  for (std::size_t k = 0; job.program && k < job.program->variables.size(); ++k) {
    const kernels::Program::Variable& variable = job.program->variables[k];
    for (int firm = 0; variable.feeds && firm < length_of(job, variable.row); ++firm) visit(variable, firm);
  }
}

std::vector<Cone::Coordinate> coordinates_of(const Member& member, const Job& rest) {
  std::vector<Cone::Coordinate> coordinates;
  const auto unit = [&](const kernels::Variable& variable, double itself, int firm) {
    switch (variable.unit) {
      case kernels::Unit::Itself:
        return itself;
      case kernels::Unit::AsLevel:
        return itself * rest[Macro::InverseReturns];
      case kernels::Unit::Output:
        return rest[Field::Level][firm] * rest[Field::Productivity][firm];
      case kernels::Unit::Labour:
        return member.economy->labour;
      default:
        return 1.0;
    }
  };
  kernels::SlopedFields::each([&](Field field) {
    for (int firm = 0; firm < member.firms(); ++firm)
      coordinates.push_back({rest.layout.row(field) + firm, unit(about(field), rest[field][firm], firm)});
  });
  const Technique& technique = member.technique();
  for (int firm = 0; firm < member.firms() && rest.shape.stocks; ++firm) {
    for (int link = technique.graph().row_start[firm]; link < technique.graph().row_start[firm + 1]; ++link) {
      const double need = member.groups ? member.groups->need(link) : technique.q == 0 ? 1 : technique.weight[link];
      if (need > 0) coordinates.push_back({rest.layout.stock + link, rest[Field::Target][firm] * need});
    }
  }
  kernels::SlopedMacros::each([&](Macro macro) {
    coordinates.push_back({rest.layout.row(macro), unit(about(macro), rest[macro], 0)});
  });
  each_variable(rest, [&](const kernels::Program::Variable& variable, int firm) {
    coordinates.push_back({start_of_rule(rest, variable.row) + firm, 1 + std::abs(rest.of_rule(variable.row)[firm])});
  });
  return coordinates;
}

}  // namespace

// The derivative is taken a millionth of the way into the cone. A still smaller cut in targets settles the
// ties that the direction leaves, on the side of no shortage.
Cone::Cone(const Member& member, Vector direction)
    : job_(Rest(member).job), rows_(job_.rows()), coordinates_(coordinates_of(member, job_)) {
  constexpr double depth = 1e-6;
  constexpr double tie_break = 1e-10;
  direction.resize(coordinates_.size());
  double longest = 0;
  for (const double part : direction) longest = std::max(longest, std::abs(part));
  for (double& target : std::span(rows_).subspan(job_.layout.row(Field::Target), member.firms()))
    target *= 1 - tie_break;
  for (std::size_t k = 0; k < direction.size() && longest > 0; ++k)
    rows_[coordinates_[k].row] += coordinates_[k].unit * depth * direction[k] / longest;
  Stepper stepper(job_, rows_);
  stepper.prepare();
  shortages_ = take_step(job_, stepper);
}

Vector Cone::uniform_direction(const Member& member, double price, double level, double target) {
  Vector direction;
  for (const double part : {price, level, target}) direction.insert(direction.end(), member.firms(), part);
  return direction;
}

Cone Cone::without_shortage(const Member& member) {
  for (double cut = 0;; cut = std::max(0.25, 2 * cut)) {
    Cone cone(member, uniform_direction(member, 1, 1, -cut));
    if (cut > 100 || (cone.shortages_.short_goods() == 0 && !cone.shortages_.labour)) return cone;
  }
}

// The job may have other rows than one at rest, for its shocks and measures.
Vector Cone::direction_of(const Member& member, const Job& job, const Vector& rows) {
  const Job rest = Rest(member).job;
  const Vector at_rest = rest.rows();
  std::map<int, int> moved;
  each_variable(rest, [&](const kernels::Program::Variable& variable, int firm) {
    const auto own = std::ranges::find(job.program->variables, variable.name, &kernels::Program::Variable::name);
    moved[start_of_rule(rest, variable.row) + firm] = start_of_rule(job, own->row) + firm;
  });
  Vector direction;
  for (const auto& [row, unit] : coordinates_of(member, rest)) {
    const int own = moved.contains(row)        ? moved[row]
                    : row < rest.layout.fields ? row
                                               : row + job.layout.fields - rest.layout.fields;
    direction.push_back((rows[own] - at_rest[row]) / unit);
  }
  return direction;
}

void Cone::multiply(const double* x, double* result) const {
  Stepper stepper(job_, rows_);
  for (std::size_t k = 0; k < coordinates_.size(); ++k)
    stepper.slopes[coordinates_[k].row] = x[k] * coordinates_[k].unit;
  stepper.prepare();
  stepper.step();
  for (std::size_t k = 0; k < coordinates_.size(); ++k)
    result[k] = stepper.slopes[coordinates_[k].row] / coordinates_[k].unit;
}

Spectrum Cone::spectrum(int count) const {
  const auto product = [&](const double* x, double* result) {
    stop_if_cancelled();
    multiply(x, result);
  };
  return leading_spectrum(product, size(), count);
}

double Cone::spectral_radius() const {
  const Spectrum leading = spectrum(4);
  if (leading.is_ill_conditioned(0))
    warn("some spectral radii are ill-conditioned. For the error of one, give firmnet stability its point alone");
  return std::abs(leading.values[0]);
}

SparseMatrix Cone::matrix() const {
  SparseMatrix matrix{size(), {}};
  Vector unit(size());
  Vector column(size());
  for (int k = 0; k < size(); ++k) {
    stop_if_cancelled();
    unit[k] = 1;
    multiply(unit.data(), column.data());
    unit[k] = 0;
    for (int row = 0; row < size(); ++row) {
      if (std::abs(column[row]) > 1e-14) matrix.add(row, k, column[row]);
    }
  }
  return matrix;
}

ConeTour visit_cones(const Member& member, const std::shared_ptr<const Start>& start) {
  constexpr std::size_t most_listed = 10;
  const Job job = calm_job(member, start);
  Vector before;
  const auto macro = [&](Macro which) { return before[int(which)]; };
  std::map<Shortages, ConeVisit> visits;
  ConeTour tour;
  // Calls `see` with each step's shortages, while `before` holds the state that the step began from.
  const auto travel = [&](const auto& see) {
    Stepper stepper(job, before = job.rows());
    stepper.prepare();
    while (macro(Macro::Stop) == 0 &&
           (macro(Macro::Step) == 0 || macro(Macro::Distance) > kernels::Limits<double>::floor)) {
      stop_if_cancelled();
      see(take_step(job, stepper));
      before = stepper.values;
    }
  };
  Shortages previous;
  travel([&](const Shortages& now) {
    tour.changes += ++tour.steps > 1 && now != previous ? 1 : 0;
    ++visits.try_emplace(now, ConeVisit{now, 0, tour.steps}).first->second.steps;
    previous = now;
  });
  tour.distinct = int(visits.size());
  for (const auto& [shortages, visit] : visits) tour.longest.push_back(visit);
  std::ranges::sort(tour.longest, {}, [](const ConeVisit& visit) { return std::pair(-visit.steps, visit.first_step); });
  tour.longest.resize(std::min(tour.longest.size(), most_listed));
  travel([&](const Shortages& now) {
    const auto visit = std::ranges::find(tour.longest, int(macro(Macro::Step)) + 1, &ConeVisit::first_step);
    if (visit == tour.longest.end()) return;
    const Cone cone(member, Cone::direction_of(member, job, before));
    if (cone.shortages() == now) visit->spectral_radius = cone.spectral_radius();
  });
  return tour;
}

}  // namespace firmnet
