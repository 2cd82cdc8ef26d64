#include "host/ensemble/stepper.hpp"

#include "kernels/cpu/serial_machine.hpp"

namespace firmnet {

Stepper::Stepper(const kernels::JobKind& kind, std::vector<double> rows)
    : values(std::move(rows)), slopes(kind.layout.rows), kind_(kind), program_(kind.linked(kind.layout)) {}

template <class Cueing>
auto Stepper::machine(const Cueing& cue) {
  const kernels::Wiring& wiring = *kind_.wiring;
  return kernels::SerialMachine<kernels::Dual<double>, Cueing>{
      {{{{{{values.data(), 1}, {slopes.data(), 1}}, kind_.layout, kind_.shape}, 0}},
       wiring.graph->view(wiring.coefficient.data(), wiring.terms.data())},
      cue};
}

void Stepper::follow(const std::vector<kernels::Move>& moves) {
  kernels::follow(moves.data(), [&](const kernels::Move& move) { return machine(program_.script().cue(move)); });
}

void Stepper::start() { follow(program_.start); }

void Stepper::prepare() {
  auto plain = machine(kernels::NoCue());
  kind_.program ? follow(program_.prepare) : kernels::prepare(plain);
}

void Stepper::step() {
  auto plain = machine(kernels::NoCue());
  kind_.program ? follow(program_.step) : kernels::step(plain);
}

}  // namespace firmnet
