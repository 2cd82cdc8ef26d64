// The Leontief step as one would first write it by hand for AVX2: an economy a lane, the C library's vector exp and
// log, phi = lambda = nu = 1, no features and no promise about bits. firmnet's speed is quoted as a multiple of this.
#pragma once

#include <immintrin.h>

#include <cmath>
#include <vector>

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the names of glibc's libmvec
extern "C" {
__m256d _ZGVdN4v_exp(__m256d);
__m256d _ZGVdN4v_log(__m256d);
__m256 _ZGVdN8v_expf(__m256);
__m256 _ZGVdN8v_logf(__m256);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace yardstick {

using Doubles = double __attribute__((vector_size(32)));
using Floats = float __attribute__((vector_size(32)));

inline Doubles exp(Doubles x) { return _ZGVdN4v_exp(x); }
inline Floats exp(Floats x) { return _ZGVdN8v_expf(x); }
inline Doubles log(Doubles x) { return _ZGVdN4v_log(x); }
inline Floats log(Floats x) { return _ZGVdN8v_logf(x); }
inline Doubles min(Doubles a, Doubles b) { return _mm256_min_pd(a, b); }
inline Floats min(Floats a, Floats b) { return _mm256_min_ps(a, b); }
inline Doubles max(Doubles a, Doubles b) { return _mm256_max_pd(a, b); }
inline Floats max(Floats a, Floats b) { return _mm256_max_ps(a, b); }
inline Doubles sqrt(Doubles x) { return _mm256_sqrt_pd(x); }
inline Floats sqrt(Floats x) { return _mm256_sqrt_ps(x); }

template <class Lanes>
Lanes gap(Lanes a, Lanes b) {
  return (a - b) / (a + b);
}

template <class Real>
struct Network {
  std::vector<int> first_link{0}, supplier;
  std::vector<Real> weight, preference;
};

template <class Real, class Lanes>
struct Economies {
  // What buyers read lies together.
  struct Market {
    Lanes price, fill, decay, ordered;
  };
  struct Firm {
    Lanes productivity, alpha, alpha_prime, beta, beta_prime;
    Lanes level, input_level, target, unsold, supply, demand, exponent;
  };

  const Network<Real>& network;
  std::vector<Market> markets{network.preference.size()};
  std::vector<Firm> firms{network.preference.size()};
  std::vector<Lanes> stocks{network.supplier.size()}, orders{network.supplier.size()};
  Lanes returns{}, omega{}, savings{}, tension{};

  // From a start, whose targets are given.
  void run(int steps) {
    for (int step = 0; step < steps; ++step) {
      for (Firm& firm : firms) firm.supply = firm.productivity * firm.level + firm.unsold;
      if (step > 0) plan();
      trade(post_orders());
      for (std::size_t id = 0; id < firms.size(); ++id) markets[id].price *= exp(firms[id].exponent);
      for (Firm& firm : firms) firm.exponent = returns * log(firm.input_level);
      for (Firm& firm : firms) firm.level = exp(firm.exponent);
    }
  }

  void plan() {
    const int count = int(firms.size());
    const Lanes gain = 2 / returns;
    for (int id = 0; id < count; ++id) {
      Firm& firm = firms[id];
      Lanes cost = firm.target;
      for (int link = network.first_link[id]; link < network.first_link[id + 1]; ++link)
        cost += orders[link] * markets[network.supplier[link]].price;
      const Lanes profit = gap(markets[id].price * firm.demand, cost);
      firm.exponent = gain * (firm.beta * profit - firm.beta_prime * gap(firm.supply, firm.demand));
    }
    for (Firm& firm : firms) firm.target = firm.input_level * exp(firm.exponent);
  }

  // Returns the demand for labour.
  Lanes post_orders() {
    const int count = int(firms.size());
    for (Market& market : markets) market.ordered = Lanes{};
    Lanes labour{};
    for (int id = 0; id < count; ++id) {
      const Lanes target = firms[id].target;
      labour += target;
      for (int link = network.first_link[id]; link < network.first_link[id + 1]; ++link) {
        const Lanes order = network.weight[link] * max(target - stocks[link], Lanes{});
        orders[link] = order;
        markets[network.supplier[link]].ordered += order;
      }
    }
    return labour;
  }

  void trade(Lanes labour_demand) {
    const int count = int(firms.size());
    const Lanes one = Lanes{} + 1;
    const Lanes desire = exp(2 * omega * tension);
    const Lanes labour_supply = 2 * desire / (savings + sqrt(savings * savings + 4 * desire));
    const Lanes hired = min(labour_supply / labour_demand, one);
    const Lanes budget = savings + labour_demand * hired;
    Lanes bill{};
    for (int id = 0; id < count; ++id) {
      const Lanes outlay = (labour_supply + savings) * network.preference[id];
      firms[id].demand = markets[id].ordered + outlay / markets[id].price;
      markets[id].fill = min(firms[id].supply / firms[id].demand, one);
      bill += outlay * markets[id].fill;
    }
    const Lanes afforded = min(budget / bill, one);
    tension = gap(labour_demand, labour_supply);
    const Lanes wage_rise = 2 * omega * tension;
    savings = max(budget - bill * afforded, Lanes{}) * exp(-wage_rise);
    for (int id = 0; id < count; ++id) {
      Firm& firm = firms[id];
      const Market& own = markets[id];
      const Lanes cost = produce(id, hired);
      const Lanes sales = own.fill * (own.ordered + afforded * (firm.demand - own.ordered));
      firm.unsold = own.decay * max(firm.supply - sales, Lanes{});
      const Lanes push = firm.alpha * gap(firm.supply, firm.demand) + firm.alpha_prime * gap(own.price * sales, cost);
      firm.exponent = -2 * push - wage_rise;
    }
  }

  // Returns what the firm paid. Stocks are in units of level.
  Lanes produce(int id, Lanes hired) {
    const int first = network.first_link[id];
    const int end = network.first_link[id + 1];
    const Lanes target = firms[id].target;
    Lanes scarcest = target * hired;
    Lanes cost = scarcest;
    for (int link = first; link < end; ++link) {
      const Market& market = markets[network.supplier[link]];
      const Lanes kept = min(stocks[link], target);
      const Lanes available = kept + (target - kept) * market.fill;
      cost += orders[link] * market.fill * market.price;
      scarcest = min(scarcest, available);
      stocks[link] = available;
    }
    for (int link = first; link < end; ++link)
      stocks[link] = markets[network.supplier[link]].decay * (stocks[link] - scarcest);
    firms[id].input_level = scarcest;
    return cost;
  }
};

}  // namespace yardstick
