#include "kernels/cuda/tiled_layout.hpp"

#include <algorithm>
#include <numeric>

namespace firmnet::kernels {
namespace {

template <class Integer>
Integer round_up(Integer count, int unit) {
  return (count + unit - 1) / unit * unit;
}

// The widest tiles that leave at most a fifth of their lanes empty.
int choose_shift(const std::vector<std::vector<int>>& groups, std::size_t jobs) {
  for (int shift = 5; shift > 0; --shift) {
    std::size_t lanes = 0;
    for (const std::vector<int>& group : groups) lanes += round_up(group.size(), 1 << shift);
    if (4 * lanes <= 5 * jobs) return shift;
  }
  return 0;
}

struct SlicedSide {
  std::vector<LinkRun> runs;
  int entries = 0;

  // A slice is as deep as it can be while at least half full. Hubs that need more follow all the slices.
  SlicedSide(const std::vector<int>& start, int width) : runs(start.size() - 1) {
    const int firms = int(runs.size());
    for (int firm = 0; firm < firms; ++firm) runs[firm] = {-1, 1, start[firm + 1] - start[firm]};
    std::vector<int> counts;
    for (int first = 0; first < firms; first += width) {
      const int end = std::min(first + width, firms);
      counts.clear();
      for (int firm = first; firm < end; ++firm) counts.push_back(runs[firm].count);
      std::ranges::sort(counts);
      int depth = 0;
      std::int64_t held = 0;
      for (const int count : counts) {
        held += count;
        if (std::int64_t(count) * width <= 2 * held) depth = count;
      }
      for (int firm = first; firm < end; ++firm) {
        if (runs[firm].count <= depth) runs[firm] = {entries + firm - first, width, runs[firm].count};
      }
      entries += depth * width;
    }
    for (LinkRun& run : runs) {
      if (run.first < 0) run.first = std::exchange(entries, entries + run.count);
    }
    entries = round_up(entries, width);
  }

  // Calls visit(position in CSR, entry) for each link.
  template <class Visit>
  void each_link(const Visit& visit) const {
    int position = 0;
    for (const LinkRun& run : runs) {
      for (int rank = 0; rank < run.count; ++rank) visit(position++, run.first + rank * run.step);
    }
  }
};

TiledSide write_side(Table& table, const SlicedSide& side, const std::vector<int>& partners,
                     const std::vector<int>* links, const Wiring& wiring, NumberFormat format) {
  const auto entries = std::size_t(side.entries);
  const TiledSide places{table.append(side.runs.size() * sizeof(LinkRun)), table.append(entries * sizeof(int)),
                         table.append(wiring.unit_weights ? 0 : entries * format.real_bytes),
                         table.append(links != nullptr ? entries * sizeof(int) : 0)};
  for (std::size_t firm = 0; firm < side.runs.size(); ++firm) table.put(places.runs, firm, side.runs[firm]);
  side.each_link([&](int position, int entry) {
    table.put(places.partners, entry, partners[position]);
    const int link = links != nullptr ? (*links)[position] : position;
    if (!wiring.unit_weights) table.put_real(places.coefficients, entry, wiring.coefficient[link], format);
  });
  return places;
}

void add_kind(const Job& job, NumberFormat format, TiledArrangement& arrangement) {
  const Graph& graph = *job.wiring->graph;
  const int width = warp_lanes >> arrangement.shift;
  const SlicedSide by_buyer(graph.row_start, width);
  const SlicedSide by_supplier(graph.customer_start, width);
  // Padding keeps each field's start on a cache line, which is not worth more than a tenth of the memory.
  const int padded_firms = graph.firms() >= 10 * width ? round_up(graph.firms(), width) : graph.firms();
  const Layout layout(job.shape, padded_firms, by_buyer.entries);
  const TiledKind& kind = arrangement.kinds.emplace_back(TiledKind{
      layout, job.shape, graph.firms(), round_up(std::size_t(layout.rows) << arrangement.shift, warp_lanes),
      write_side(arrangement.by_buyer, by_buyer, graph.supplier, nullptr, *job.wiring, format),
      write_side(arrangement.by_supplier, by_supplier, graph.customer, &graph.customer_link, *job.wiring, format),
      job.recording,
      arrangement.by_buyer.append(job.shape.buffers ? std::size_t(by_buyer.entries) * group_terms * format.real_bytes
                                                    : 0)});

  std::vector<int> entry_of(graph.links());
  by_buyer.each_link([&](int link, int entry) { entry_of[link] = entry; });
  for (std::size_t at = 0; at < job.wiring->terms.size(); ++at) {
    const std::size_t place = std::size_t(entry_of[at / group_terms]) * group_terms + at % group_terms;
    arrangement.by_buyer.put_real(kind.terms, place, job.wiring->terms[at], format);
  }
  by_supplier.each_link([&](int position, int entry) {
    arrangement.by_supplier.put(kind.by_supplier.links, entry, entry_of[graph.customer_link[position]]);
  });

  const Layout& own = job.layout;
  Placement& placement =
      arrangement.placements.emplace_back(Placement{std::vector<int>(own.kept), {}, kind.slope_offset});
  const auto place = placement.place.begin();
  std::iota(place, place + own.extra_fields, 0);
  for (int row = own.extra_fields, padded = row; row < own.stock; row += own.firms, padded += layout.firms)
    std::iota(place + row, place + row + own.firms, padded);
  for (int link = 0; job.shape.stocks && link < graph.links(); ++link)
    place[own.stock + link] = layout.stock + entry_of[link];
}

}  // namespace

TiledArrangement arrange_tiled(std::span<Job* const> jobs, NumberFormat format) {
  TiledArrangement arrangement;
  const std::vector<std::vector<int>> groups = group_by_kind(jobs);
  arrangement.shift = choose_shift(groups, jobs.size());
  const int lanes = arrangement.spacing = 1 << arrangement.shift;
  for (const std::vector<int>& group : groups) {
    add_kind(*jobs[group[0]], format, arrangement);
    const int index = int(arrangement.kinds.size()) - 1;
    const TiledKind& kind = arrangement.kinds.back();
    for (int first = 0; first < int(group.size()); first += lanes) {
      // The first row that belongs to firms starts a cache line, and then so do the others.
      const std::size_t macros = std::size_t(kind.layout.extra_fields) * lanes;
      const std::size_t start = round_up(arrangement.image_reals + macros, warp_lanes) - macros;
      const int members = std::min(lanes, int(group.size()) - first);
      arrangement.tiles.push_back({index, int(arrangement.seats.size()), members, start});
      for (int lane = 0; lane < members; ++lane)
        arrangement.add_seat(index, group[first + lane], *jobs[group[first + lane]], start + lane);
      arrangement.image_reals = start + kind.slope_offset * format.planes;
    }
  }
  return arrangement;
}

}  // namespace firmnet::kernels
