// The step compiled for one instruction set, behind plain function pointers.
#pragma once

#include <cstddef>

#include "kernels/layout.hpp"

namespace firmnet::kernels {

// Members on one wiring, a lane each: row r of lane l is at r x lanes + l.
template <class Real>
struct Tile {
  Real* values;
  Real* slopes;
  Layout layout;
  Shape shape;
  Links<Real> links;  // with suppliers and customers as offsets in bytes
  Script script;
};

// In bytes, which serve a row of numbers and one of pairs alike without a shift.
using Offset = std::uint32_t;

// The links of `lanes` consecutive firms side by side, padded to the longest.
template <class Real>
struct SlicedLinks {
  const int* start;   // of each slice, in entries
  const int* ragged;  // where in each slice the first lane runs out
  const Real* count;  // links of each firm
  const Offset* partner;
  const Real* coefficient;
  const Real* terms;   // by buyer only: each GroupTerm of a row of entries in turn
  const Offset* link;  // by supplier only: the entry that the buyer's side has for this link
};

// One economy, a lane a firm. Its layout is padded to whole slices with copies of the last firm.
template <class Real>
struct Strip {
  Real* values;
  Real* slopes;
  Layout layout;
  Shape shape;
  int firms;
  // Whether suppliers gather their orders from `scratch`, which then has room for every entry and a last 0. Otherwise
  // buyers add them one by one, and it has room for the longest slice, twice.
  bool gathers_orders;
  Real* scratch;
  Real* offers;  // room for two numbers a firm
  SlicedLinks<Real> suppliers, customers;
  Script script;
};

template <class Block>
struct Stepper {
  int lanes;
  void (*prepare)(const Block&);
  void (*step)(const Block&);
  bool only_papers;  // whether it knows no other shape than that of the paper's economy
};

template <class Real>
struct Steppers {
  // A tile has no lanes where it is not built. A strip takes any job.
  Stepper<Tile<Real>> twin_tile;  // two vectors wide
  Stepper<Tile<Real>> tile;
  Stepper<Strip<Real>> strip;
};

struct Kernels {
  Steppers<double> f64;
  Steppers<float> f32;
  Steppers<double> tangent;
};

struct KernelSet {
  const char* name;
  int vector_bytes;
  Kernels plain, ruled;
  // Runs `rounds` rounds of independent double fma instructions, and returns how many operations that was.
  double (*saturate_arithmetic)(long rounds);
};

namespace baseline {
KernelSet kernel_set();
}
namespace neon {
KernelSet kernel_set();
}
namespace avx2 {
KernelSet kernel_set();
}
namespace avx512 {
KernelSet kernel_set();
}

}  // namespace firmnet::kernels
