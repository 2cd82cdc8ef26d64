// Post-dominators by Cooper, Harvey and Kennedy's iteration, on the reversed flow graph.
#include "ptx/program.hpp"

namespace firmnet::ptx {
namespace {

using Edges = std::vector<std::vector<int>>;

// The last instruction is the one exit.
Edges successors_of(const std::vector<Instruction>& code) {
  const int exit = int(code.size()) - 1;
  Edges successors(code.size());
  for (int at = 0; at < exit; ++at) {
    const Instruction& instruction = code[at];
    const bool jumps = instruction.flow == Flow::Branch || instruction.flow == Flow::Exit;
    if (jumps) successors[at].push_back(instruction.flow == Flow::Branch ? instruction.target : exit);
    if (!jumps || instruction.guard >= 0) successors[at].push_back(at + 1);
  }
  return successors;
}

std::vector<int> postorder_from_exit(const Edges& successors) {
  Edges unvisited(successors.size());
  for (int at = 0; at < int(successors.size()); ++at) {
    for (const int next : successors[at]) unvisited[next].push_back(at);
  }
  std::vector<int> order;
  std::vector<bool> seen(successors.size());
  for (std::vector<int> path{int(successors.size()) - 1}; !path.empty();) {
    std::vector<int>& earlier = unvisited[path.back()];
    if (earlier.empty()) {
      order.push_back(path.back());
      path.pop_back();
      continue;
    }
    const int next = earlier.back();
    earlier.pop_back();
    if (!seen[next]) path.push_back(next);
    seen[next] = true;
  }
  return order;
}

}  // namespace

void find_joins(std::vector<Instruction>& code) {
  const int exit = int(code.size()) - 1;
  const Edges successors = successors_of(code);
  const std::vector<int> order = postorder_from_exit(successors);
  std::vector<int> rank(code.size());
  for (int k = 0; k < int(order.size()); ++k) rank[order[k]] = k;

  std::vector<int> join(code.size(), -1);
  join[exit] = exit;
  const auto common = [&](int a, int b) {
    while (a != b) {
      int& nearer = rank[a] < rank[b] ? a : b;
      nearer = join[nearer];
    }
    return a;
  };
  for (bool changed = true; changed;) {
    changed = false;
    for (auto at = order.rbegin() + 1; at != order.rend(); ++at) {
      int found = -1;
      for (const int next : successors[*at]) {
        if (join[next] >= 0) found = found < 0 ? next : common(found, next);
      }
      changed = changed || found != join[*at];
      join[*at] = found;
    }
  }
  for (int at = 0; at < exit; ++at) code[at].join = join[at] < 0 ? exit : join[at];
}

}  // namespace firmnet::ptx
