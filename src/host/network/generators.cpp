// Random networks, with no self-supply and no repeated link.
#include "host/network/generators.hpp"

#include <algorithm>
#include <set>

#include "host/network/draws.hpp"
#include "host/support/cancel.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

// Each firm's suppliers in a regular network, which swaps keep regular.
class RegularLinks {
 public:
  // A ring, numbered at random.
  RegularLinks(int firms, int degree, bool directed, Draws& draws)
      : firms_(firms),
        degree_(degree),
        suppliers_(std::size_t(firms) * degree),
        linked_(firms <= 1000 ? firms * firms : 0) {
    const std::vector<int> name = draws.permutation(firms);
    for (int firm = 0; firm < firms; ++firm) {
      for (int k = 0; k < degree; ++k) {
        const int both_ways = k == degree - 1 && degree % 2 == 1 ? firms / 2
                              : k % 2 == 0                       ? k / 2 + 1
                                                                 : firms - (k / 2 + 1);
        row(name[firm])[k] = name[(firm + (directed ? k + 1 : both_ways)) % firms];
      }
    }
    for (int link = 0; link < int(suppliers_.size()); ++link) mark(link / degree, suppliers_[link], true);
    // A sweep offers every link a swap. After four, few links of the ring have survived them all.
    for (int sweep = 0; sweep < 4; ++sweep) {
      stop_if_cancelled();
      for (int link = 0; link < int(suppliers_.size()); ++link)
        try_swap(link, draws.below(suppliers_.size()), directed);
    }
  }

  std::span<int> row(int firm) { return {suppliers_.data() + std::size_t(firm) * degree_, std::size_t(degree_)}; }

 private:
  [[nodiscard]] bool has(int buyer, int supplier) {
    return linked_.empty() ? std::ranges::count(row(buyer), supplier) > 0 : linked_[buyer * firms_ + supplier] != 0;
  }
  void mark(int buyer, int supplier, bool linked) {
    if (!linked_.empty()) linked_[buyer * firms_ + supplier] = char(linked);
  }
  void replace(int buyer, int& supplier, int other) {
    mark(buyer, supplier, false);
    mark(buyer, supplier = other, true);
  }

  void try_swap(int first, int second, bool directed) {
    const int a = first / degree_;
    const int b = second / degree_;
    const int x = suppliers_[first];
    const int y = suppliers_[second];
    if (a == y || b == x || has(a, y) || has(b, x)) return;
    replace(a, suppliers_[first], y);
    replace(b, suppliers_[second], x);
    if (directed) return;
    replace(x, *std::ranges::find(row(x), a), b);
    replace(y, *std::ranges::find(row(y), b), a);
  }

  int firms_, degree_;
  std::vector<int> suppliers_;
  std::vector<char> linked_;  // the same as a matrix, if that is small
};

// Swaps mix a dense network poorly, so it is drawn as the complement of a sparse one.
std::vector<Edge> regular(int firms, int degree, bool directed, Draws& draws) {
  const bool complement = 2 * degree > firms;
  RegularLinks links(firms, complement ? firms - 1 - degree : degree, directed, draws);
  std::vector<Edge> edges;
  edges.reserve(std::size_t(firms) * degree);
  for (int buyer = 0; buyer < firms; ++buyer) {
    std::ranges::sort(links.row(buyer));
    if (!complement) {
      for (const int supplier : links.row(buyer)) edges.push_back({supplier, buyer});
    }
    for (int supplier = 0; complement && supplier < firms; ++supplier) {
      if (supplier != buyer && !std::ranges::binary_search(links.row(buyer), supplier))
        edges.push_back({supplier, buyer});
    }
  }
  return edges;
}

// Skips from one link to the next by a geometric draw, so the time is that of the links.
std::vector<Edge> erdos_renyi(int firms, double degree, bool directed, Draws& draws) {
  std::vector<Edge> edges;
  if (degree < 1e-9) return edges;
  const double log_absent = portable_log(1 - degree / (firms - 1));
  for (double pair = -1;;) {
    pair += 1 + std::floor(portable_log(draws.uniform()) / log_absent);
    if (!(pair >= 0 && pair < double(firms) * firms)) return edges;
    const int buyer = int(std::int64_t(pair) / firms);
    const int supplier = int(std::int64_t(pair) % firms);
    if (directed ? supplier != buyer : supplier < buyer) edges.push_back({supplier, buyer});
    if (!directed && supplier < buyer) edges.push_back({buyer, supplier});
  }
}

// Picks firms with probabilities that are the quantiles of a Pareto law, dealt out at random.
class ParetoUrn {
 public:
  ParetoUrn(int firms, double exponent, Draws& draws) : firm_(draws.permutation(firms)) {
    double total = 0;
    for (int rank = 0; rank < firms; ++rank) cumulative_.push_back(total += portable_pow(rank + 0.5, -1 / exponent));
  }
  int pick(Draws& draws) const {
    return firm_[std::ranges::lower_bound(cumulative_, draws.uniform() * cumulative_.back()) - cumulative_.begin()];
  }

 private:
  std::vector<int> firm_;
  std::vector<double> cumulative_;
};

// Chung and Lu's model: each link draws its buyer from one urn and its supplier from another.
std::vector<Edge> scale_free(int firms, const Settings& settings, Draws& draws) {
  const bool directed = settings.on(Key::Directed);
  const ParetoUrn buyers(firms, settings[Key::InExponent], draws);
  const ParetoUrn suppliers = directed ? ParetoUrn(firms, settings[Key::OutExponent], draws) : buyers;
  const auto wanted = std::size_t(firms * settings[Key::Degree] / (directed ? 1 : 2));
  std::vector<std::pair<int, int>> pairs;
  while (pairs.size() < wanted) {
    stop_if_cancelled();
    const auto known = std::ptrdiff_t(pairs.size());
    while (pairs.size() < wanted) {
      const int buyer = buyers.pick(draws);
      const int supplier = suppliers.pick(draws);
      if (buyer != supplier)
        pairs.push_back(directed || buyer < supplier ? std::pair(supplier, buyer) : std::pair(buyer, supplier));
    }
    std::sort(pairs.begin() + known, pairs.end());
    std::inplace_merge(pairs.begin(), pairs.begin() + known, pairs.end());
    pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
  }
  std::vector<Edge> edges;
  for (const auto& [supplier, buyer] : pairs) {
    edges.push_back({supplier, buyer});
    if (!directed) edges.push_back({buyer, supplier});
  }
  return edges;
}

// Each firm draws `degree` suppliers: usual(buyer, k) for the kth, or with the chance `mixing` any firm. -1 stands for
// none. Where links go both ways it draws half as many.
template <class Usual>
std::vector<Edge> mixed(const Settings& settings, Draws& draws, const Usual& usual) {
  const int firms = int(settings[Key::Firms]);
  const bool directed = settings.on(Key::Directed);
  std::vector<std::set<int>> suppliers(firms);
  std::vector<Edge> edges;
  for (int buyer = 0; buyer < firms; ++buyer) {
    stop_if_cancelled();
    std::set<int>& own = suppliers[buyer];
    for (int k = 0; k < int(settings[Key::Degree]) / (directed ? 1 : 2); ++k) {
      const auto is_taken = [&](int firm) { return firm == buyer || own.contains(firm); };
      const bool goes_anywhere = draws.uniform() < settings.value_or(Key::Mixing, 0.1);
      int supplier = goes_anywhere ? buyer : usual(buyer, k);
      for (int tries = 0; !goes_anywhere && tries < 1000 && is_taken(supplier); ++tries) supplier = usual(buyer, k);
      if (supplier < 0 || int(own.size()) == firms - 1) continue;
      while (is_taken(supplier)) supplier = draws.below(firms);
      own.insert(supplier);
      edges.push_back({supplier, buyer});
      if (directed) continue;
      suppliers[supplier].insert(buyer);
      edges.push_back({buyer, supplier});
    }
  }
  return edges;
}

int groups_of(const Settings& settings) { return int(settings.value_or(Key::Groups, 4)); }

// A small world is Watts and Strogatz's ring. Modules and layers are runs of firms, and layer 0 buys from no other.
std::vector<Edge> structured(const std::string& kind, const Settings& settings, Draws& draws) {
  const auto firms = std::int64_t(settings[Key::Firms]);
  const int groups = groups_of(settings);
  const auto one_of = [&](std::int64_t group) {
    const auto first = [&](std::int64_t of) { return (of * firms + groups - 1) / groups; };
    return group < 0 ? -1 : int(first(group)) + draws.below(first(group + 1) - first(group));
  };
  return mixed(settings, draws, [&](int buyer, int k) {
    if (kind != "small_world") return one_of(std::int64_t(buyer) * groups / firms - (kind == "layered" ? 1 : 0));
    const int away = !settings.on(Key::Directed) ? k + 1 : k % 2 == 0 ? k / 2 + 1 : -(k / 2 + 1);
    return int((buyer + away + firms) % firms);
  });
}

}  // namespace

void check_generated_size(const Experiment& experiment, const Settings& settings) {
  const double firms = settings[Key::Firms];
  const double degree = settings[Key::Degree];
  const std::string kind = experiment.text(Key::NetworkKind);
  const auto place = [&] { return experiment.place(experiment.mentions(Key::Degree) ? Key::Degree : Key::Firms); };
  const double most = kind == "scale_free" ? (firms - 1) / 2 : firms - 1;
  if (degree > most) {
    refuse_member(place(),
                  "network.degree = {} is too high: {} firms in a {} network allow at most {}. Lower it or raise "
                  "network.firms",
                  degree, firms, kind, most);
  }
  if (firms * degree > limits::links) {
    refuse_member(place(), "{} firms of degree {} make more than the limit of {} links. Lower one of them", firms,
                  degree, limits::links);
  }
  if (kind == "erdos_renyi" || kind == "scale_free") return;
  if (degree != std::floor(degree))
    refuse_member(place(), "network.degree = {} is not a whole number, as a {} network needs. Round it", degree, kind);
  const double drawn = settings.on(Key::Directed) ? degree : degree / 2;
  if (kind != "regular" && drawn != std::floor(drawn))
    refuse_member(place(), "an undirected {} network needs an even network.degree. Change it", kind);
  const double in_group = std::floor(firms / groups_of(settings));
  if ((kind == "modular" && degree >= in_group) || (kind == "layered" && std::max(drawn, 1.0) > in_group)) {
    refuse_member(place(),
                  "{} firms in {} groups leave {} in the smallest, too few for network.degree = {}. Lower it or "
                  "network.groups",
                  firms, groups_of(settings), in_group, degree);
  }
  if (kind == "regular" && !settings.on(Key::Directed) && std::fmod(firms * degree, 2) != 0) {
    refuse_member(place(),
                  "no undirected regular network has an odd degree and an odd number of firms. Change one of them");
  }
}

Network generate_network(const Experiment& experiment, const Settings& settings, std::uint64_t key) {
  check_generated_size(experiment, settings);
  Draws draws(key, Purpose::Network);
  const int firms = int(settings[Key::Firms]);
  const bool directed = settings.on(Key::Directed);
  const std::string kind = experiment.text(Key::NetworkKind);
  Network made = make_network(numbered_names(firms),
                              kind == "regular"       ? regular(firms, int(settings[Key::Degree]), directed, draws)
                              : kind == "erdos_renyi" ? erdos_renyi(firms, settings[Key::Degree], directed, draws)
                              : kind == "scale_free"  ? scale_free(firms, settings, draws)
                                                      : structured(kind, settings, draws));
  for (int firm = 0; settings.given(Key::Sectors) && firm < firms; ++firm)
    made.sectors.push_back(fmt::format("s{}", firm % int(settings[Key::Sectors]) + 1));
  return made;
}

}  // namespace firmnet
