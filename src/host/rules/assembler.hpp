// Places the values of a dataflow among the model's phases, gives them rows, and writes the scripts.
#pragma once

#include "host/rules/compiler.hpp"
#include "host/rules/dataflow.hpp"

namespace firmnet {

struct ShockedRow {
  Row before, after;
  kernels::ShockTarget target;
};

inline Row declare_row(kernels::Program& program, bool of_firms) {
  return of_firms ? Row(Row::Table::ExtraField, program.fields++) : Row(Row::Table::ExtraMacro, program.macros++);
}

void assemble(Dataflow flow, const Rulebook& book, const std::vector<ShockedRow>& shocked, CompiledRules& program);

}  // namespace firmnet
