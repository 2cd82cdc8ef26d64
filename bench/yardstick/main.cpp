// yardstick [double|float]: prints the economy-steps a second of step.hpp on one core, for the economies of `firmnet
// bench`: 100 firms with 15 suppliers each, epsilon = 1, sigma = 0.69, and speeds from 0.4 to 0.65.
#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <numeric>
#include <random>
#include <string_view>

#include "step.hpp"

namespace yardstick {
namespace {

constexpr int firms = 100;
constexpr int degree = 15;
constexpr int members = 32;
constexpr int steps = 5000;
constexpr double productivity = degree + 1;
constexpr double returns = 0.95;

// Every firm buys at the same random distances round a shuffled ring, so each has as many customers as suppliers.
template <class Real>
Network<Real> regular_network(std::mt19937& random) {
  std::vector<int> ring(firms);
  std::iota(ring.begin(), ring.end(), 0);
  std::vector<int> distances(ring.begin() + 1, ring.end());
  std::shuffle(ring.begin(), ring.end(), random);
  std::shuffle(distances.begin(), distances.end(), random);
  Network<Real> network;
  for (int buyer = 0; buyer < firms; ++buyer) {
    const auto place = std::find(ring.begin(), ring.end(), buyer) - ring.begin();
    for (int k = 0; k < degree; ++k) network.supplier.push_back(ring[(place + distances[k]) % firms]);
    std::sort(network.supplier.end() - degree, network.supplier.end());
    network.first_link.push_back(int(network.supplier.size()));
  }
  network.weight.assign(network.supplier.size(), 1);
  network.preference.assign(firms, Real(1) / firms);
  return network;
}

// Runs the members from `first` on, and returns how far the first ends from its equilibrium price.
template <class Real, class Lanes>
double run_lanes(const Network<Real>& network, int first, std::mt19937& random) {
  const double level = std::pow(1.0 / firms, returns);
  const double price = 1 / (productivity * level * firms - degree);
  std::uniform_real_distribution<double> nudge(0.999, 1.001);
  Economies<Real, Lanes> economies{network};
  economies.returns += Real(returns);
  economies.omega += Real(0.1);
  for (int id = 0; id < firms; ++id) {
    auto& firm = economies.firms[id];
    firm.productivity += Real(productivity);
    economies.markets[id].decay += Real(std::exp(-0.69));
    for (int lane = 0; lane < int(sizeof(Lanes) / sizeof(Real)); ++lane) {
      firm.alpha[lane] = Real(0.4 + 0.25 * (first + lane) / members);
      firm.level[lane] = Real(level * nudge(random));
      firm.target[lane] = Real(nudge(random) / firms);
      economies.markets[id].price[lane] = Real(price * nudge(random));
    }
    firm.alpha_prime = firm.beta = firm.beta_prime = firm.alpha;
  }
  economies.run(steps);
  return std::abs(economies.markets[0].price[0] / price - 1);
}

template <class Real, class Lanes>
int measure() {
  std::mt19937 random(1);
  const Network<Real> network = regular_network<Real>(random);
  std::array<double, 5> seconds{};
  for (double& took : seconds) {
    const auto start = std::chrono::steady_clock::now();
    for (int first = 0; first < members; first += sizeof(Lanes) / sizeof(Real)) {
      const double distance = run_lanes<Real, Lanes>(network, first, random);
      // The slowest member is stable, and by now ten times nearer than it began.
      if (first == 0 ? distance < 1e-4 : std::isfinite(distance)) continue;
      std::fprintf(stderr, "member %d ended %g from its equilibrium price\n", first, distance);
      return 1;
    }
    took = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
  std::sort(seconds.begin(), seconds.end());
  std::printf("%.0f\n", members * steps / seconds[seconds.size() / 2]);
  return 0;
}

}  // namespace
}  // namespace yardstick

int main(int count, char** words) {
  const std::string_view precision = count == 1 ? "double" : count == 2 ? words[1] : "";
  _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
  _MM_SET_DENORMALS_ZERO_MODE(_MM_DENORMALS_ZERO_ON);
  if (precision == "double") return yardstick::measure<double, yardstick::Doubles>();
  if (precision == "float") return yardstick::measure<float, yardstick::Floats>();
  std::fprintf(stderr, "usage: yardstick [double|float]\n");
  return 2;
}
