#include "host/support/numeric.hpp"

// Without the instruction each fma is a call to the C library, with the same result in several times the time.
#ifdef FIRMNET_WIDE_VECTORS
#define FIRMNET_FMA_IF_PRESENT __attribute__((target_clones("fma", "default")))
#else
#define FIRMNET_FMA_IF_PRESENT
#endif

namespace firmnet {
namespace {

FIRMNET_FMA_IF_PRESENT double quickest_exp(double x) { return kernels::exp(x); }
FIRMNET_FMA_IF_PRESENT double quickest_log(double x) { return kernels::log(x); }

}  // namespace

double portable_exp(double x) { return quickest_exp(x); }
double portable_log(double x) { return quickest_log(x); }

}  // namespace firmnet
