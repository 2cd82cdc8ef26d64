#include "kernels/cuda/tiled_layout.hpp"

#include <algorithm>
#include <numeric>

namespace firmnet::kernels {
namespace {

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

}  // namespace

int choose_shift(const std::vector<std::size_t>& members) {
  for (int shift = 5; shift > 0; --shift) {
    std::size_t lanes = 0;
    for (const std::size_t count : members) lanes += round_up(count, 1 << shift);
    if (4 * lanes <= 5 * std::reduce(members.begin(), members.end())) return shift;
  }
  return 0;
}

Blueprint tiled_blueprint(const JobKind& job, int shift) {
  Blueprint blueprint(job);
  blueprint.route.shift = shift;
  const NumberFormat format = blueprint.route.format;
  const Graph& graph = *job.wiring->graph;
  const int width = warp_lanes >> shift;
  const SlicedSide by_buyer(graph.row_start, width);
  const SlicedSide by_supplier(graph.customer_start, width);
  // Padding keeps each field's start on a cache line, which is not worth more than a tenth of the memory.
  const int padded_firms = graph.firms() >= 10 * width ? round_up(graph.firms(), width) : graph.firms();
  const Layout layout(job.shape, padded_firms, by_buyer.entries);

  Table& tables = blueprint.tables;
  const std::size_t description = tables.append(sizeof(TiledKind));
  std::vector<int> recorded;
  for (const Row row : job.recorded) recorded.push_back(layout.place(row).row);
  const LinkedProgram program = job.linked(layout);
  const TiledKind kind{
      layout,
      job.shape,
      graph.firms(),
      round_up(std::size_t(layout.rows) << shift, warp_lanes),
      write_side(tables, by_buyer, graph.supplier, nullptr, *job.wiring, format),
      write_side(tables, by_supplier, graph.customer, &graph.customer_link, *job.wiring, format),
      job.recording,
      tables.append(job.shape.buffers ? std::size_t(by_buyer.entries) * group_terms * format.real_bytes : 0),
      tables.add(recorded),
      {tables.add(program.code), program.first_macro, program.first_field}};
  tables.put(description, 0, kind);
  std::vector<int>& entry_of = blueprint.stocks = std::vector<int>(graph.links());
  by_buyer.each_link([&](int link, int entry) { entry_of[link] = entry; });
  for (std::size_t at = 0; at < job.wiring->terms.size(); ++at) {
    const std::size_t place = std::size_t(entry_of[at / group_terms]) * group_terms + at % group_terms;
    tables.put_real(kind.terms, place, job.wiring->terms[at], format);
  }
  by_supplier.each_link([&](int position, int entry) {
    tables.put(kind.by_supplier.links, entry, entry_of[graph.customer_link[position]]);
  });

  for (int part = 0; part < job.stock_part() + (job.shape.stocks ? 1 : 0); ++part) {
    if (part >= Job::first_field_part || job.length(part) > 0)
      blueprint.sites.push_back({part, job.first_row(layout, part), 1});
  }
  blueprint.stock_cells = by_buyer.entries;
  blueprint.spacing = 1 << shift;
  blueprint.slope_offset = kind.slope_offset;
  // The first row that belongs to firms starts a cache line, and then so do the others.
  const std::size_t macros = blueprint.place(layout.extra_fields);
  blueprint.lead_bytes = round_up(macros, line_bytes) - macros;
  blueprint.room_bytes = blueprint.lead_bytes + kind.slope_offset * format.cell_bytes();
  return blueprint;
}

}  // namespace firmnet::kernels
