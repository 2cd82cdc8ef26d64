#include "host/network/structure.hpp"

#include <algorithm>

#include "host/algebra/sparse.hpp"
#include "host/support/cancel.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

// Depth-first, without recursion. Appends each firm to `finished` once its neighbours are done.
void explore(int root, const std::vector<int>& start, const std::vector<int>& neighbour, std::vector<bool>& seen,
             std::vector<int>& finished) {
  std::vector<std::pair<int, int>> stack{{root, start[root]}};
  seen[root] = true;
  while (!stack.empty()) {
    auto& [firm, next] = stack.back();
    if (next == start[firm + 1]) {
      finished.push_back(firm);
      stack.pop_back();
    } else if (const int other = neighbour[next++]; !seen[other]) {
      seen[other] = true;
      stack.emplace_back(other, start[other]);
    }
  }
}

// For any positive x, the least and greatest of (A x)_i / x_i enclose the root. Shifted power steps close
// the bracket on most networks; where they are slow, Noda's inverse steps finish the job.
double irreducible_root(const SparseMatrix& matrix, double least_diagonal) {
  const int power_steps = matrix.size <= 2000 ? 300 : 5000;
  Vector x(matrix.size, 1.0);
  Vector product(matrix.size);
  // The factors of a large network fill in, unless it is nearly a ring or a tree; and only those are slow.
  const bool can_factor = matrix.size <= 2000 || matrix.entries.size() <= 4 * std::size_t(matrix.size);
  double estimate = 0;
  double gap = 0;
  for (int step = 0; step < power_steps + (can_factor ? 200 : 40); ++step) {
    stop_if_cancelled();
    matrix.multiply(x.data(), product.data());
    double low = infinity;
    double high = -infinity;
    for (int k = 0; k < matrix.size; ++k) {
      if (x[k] < 1e-250) continue;
      low = std::min(low, product[k] / x[k]);
      high = std::max(high, product[k] / x[k]);
    }
    estimate = low == high ? low : sum(product) / sum(x);
    gap = high - low;
    if (!(gap > 1e-13 * (std::abs(estimate) + std::abs(least_diagonal)))) break;
    if (step >= power_steps + 39 && gap <= 1e-6 * (std::abs(estimate) + std::abs(least_diagonal))) break;
    if (step < power_steps || !can_factor || (matrix.size > 2000 && step < power_steps + 40)) {
      const double shift = 0.25 * (estimate - least_diagonal) - least_diagonal;
      for (int k = 0; k < matrix.size; ++k) x[k] = product[k] + shift * x[k];
    } else {
      SparseMatrix shifted = matrix;
      for (int k = 0; k < matrix.size; ++k) shifted.add(k, k, -high);
      const std::optional<Vector> solved = solve_directly(shifted, x);
      if (!solved) break;
      std::ranges::transform(*solved, x.begin(), [](double value) { return std::abs(value); });
    }
    const double largest = std::ranges::max(x);
    for (double& value : x) value /= largest;
  }
  if (gap > 1e-6 * (std::abs(estimate) + std::abs(least_diagonal)))
    warn("the network's leading eigenvalue, which sets epsilon, is known only to within {:.1g}", gap);
  return estimate;
}

}  // namespace

std::vector<std::vector<int>> strong_components(const Graph& graph) {
  std::vector<bool> seen(graph.firms());
  std::vector<int> order;
  for (int firm = 0; firm < graph.firms(); ++firm) {
    if (!seen[firm]) explore(firm, graph.row_start, graph.supplier, seen, order);
  }
  seen.assign(graph.firms(), false);
  std::vector<std::vector<int>> components;
  for (auto firm = order.rbegin(); firm != order.rend(); ++firm) {
    if (seen[*firm]) continue;
    explore(*firm, graph.customer_start, graph.customer, seen, components.emplace_back());
    std::ranges::sort(components.back());
  }
  std::ranges::stable_sort(components, std::greater(), &std::vector<int>::size);
  return components;
}

double perron_root(const Graph& graph, const std::vector<double>& weight, const std::vector<double>& diagonal) {
  double root = -infinity;
  std::vector<int> position(graph.firms(), -1);
  for (const std::vector<int>& component : strong_components(graph)) {
    for (int k = 0; k < int(component.size()); ++k) position[component[k]] = k;
    SparseMatrix matrix{int(component.size()), {}};
    double least_diagonal = infinity;
    for (const int firm : component) {
      for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link) {
        if (position[graph.supplier[link]] >= 0)
          matrix.add(position[firm], position[graph.supplier[link]], weight[link]);
      }
      matrix.add(position[firm], position[firm], diagonal[firm]);
      least_diagonal = std::min(least_diagonal, diagonal[firm]);
    }
    root = std::max(root, irreducible_root(matrix, least_diagonal));
    for (const int firm : component) position[firm] = -1;
  }
  return root;
}

}  // namespace firmnet
