#include "kernels/cuda/resident_layout.hpp"

#include "kernels/cuda/banks.hpp"

namespace firmnet::kernels {
namespace {

constexpr int bank_row_bytes = 128;

int groups_of(int links) { return (links + group_links - 1) / group_links; }

int count(const std::vector<int>& start, int firm) { return start[firm + 1] - start[firm]; }

// The groups of the firm with most links among those of a warp.
int most_groups(const std::vector<int>& start, int first) {
  int most = 0;
  for (int firm = first; firm < std::min(first + warp_lanes, int(start.size()) - 1); ++firm)
    most = std::max(most, count(start, firm));
  return groups_of(most);
}

// The cell of each number of one economy.
template <class Form>
class Cells {
 public:
  Cells(const JobKind& kind, const Route& route)
      : stride_(Form::stride(kind.shape)),
        a_unit_(unit_bytes / route.format.cell_bytes()),
        kernel_(route.resident.value_or(ResidentKernel::Any)),
        are_outside_(keeps_stocks_outside(kernel_, route.packing > 1)),
        first_link_(kind.layout.firms),
        first_outer_(are_outside_ ? kind.layout.firms : 0) {
    const Graph& graph = *kind.wiring->graph;
    stocks = round_up(record(graph.firms()), a_unit_);
    stock_cells = kind.shape.stocks ? place_links(graph) : 0;
    orders = kind.shape.stores_orders() && !are_outside_ ? stock_cells : 0;
    shocks = stocks + stock_cells + orders;
    all = round_up(shocks + kind.layout.fields - int(Macro::Count), a_unit_);
    shared = keeps_extras_outside(kernel_, route.packing > 1) ? shocks : all;
    if (!are_outside_) return;
    stocks = round_up(all, std::size_t(warp_lanes) * a_unit_);
    stock_cells = place_outer_stocks(graph);
    all = stocks + stock_cells;
  }

  [[nodiscard]] int record(int firm) const { return Form::first_record + firm * stride_; }
  [[nodiscard]] int field(Field field, int firm) const {
    return Form::is_uniform(field) ? int(Macro::Count) + int(field) : record(firm) + Form::Fields::slot(field);
  }
  // In shared memory: a link's stock, or if those are outside its order.
  [[nodiscard]] int link(int firm, int rank) const { return first_link_[firm] + rank; }
  [[nodiscard]] int stock(int firm, int rank) const {
    return are_outside_ ? first_outer_[firm] + rank / a_unit_ * warp_lanes * a_unit_ + rank % a_unit_
                        : link(firm, rank);
  }

  int stocks, stock_cells, orders, shocks, shared, all;

 private:
  // Eight threads load their stocks in one pass if their runs start in different eighths of the banks.
  int place_links(const Graph& graph) {
    constexpr int eighths = bank_row_bytes / unit_bytes;
    int unit = stocks / a_unit_;
    unsigned taken = 0;
    for (int firm = 0; firm < graph.firms(); ++firm) {
      if (firm % eighths == 0) taken = 0;
      if (count(graph.row_start, firm) == 0) continue;
      while ((taken >> unit % eighths & 1) != 0) ++unit;
      taken |= 1U << unit % eighths;
      first_link_[firm] = unit * a_unit_;
      unit += groups_of(count(graph.row_start, firm)) * group_links / a_unit_;
    }
    return unit * a_unit_ - stocks;
  }

  // A warp's firms have theirs side by side, as in the tables.
  int place_outer_stocks(const Graph& graph) {
    int cells = 0;
    for (int first = 0; first < graph.firms(); first += warp_lanes) {
      for (int firm = first; firm < std::min(first + warp_lanes, graph.firms()); ++firm)
        first_outer_[firm] = stocks + cells + (firm - first) * a_unit_;
      cells += most_groups(graph.row_start, first) * group_links * warp_lanes;
    }
    return cells;
  }

  int stride_, a_unit_;
  ResidentKernel kernel_;
  bool are_outside_;
  std::vector<int> first_link_, first_outer_;
};

// Neighbours in a warp then use the banks as if they were one economy.
template <class Form>
std::size_t shared_bytes_of(const Cells<Form>& cells, const Route& route) {
  const std::size_t bytes = std::size_t(cells.shared) * route.format.cell_bytes();
  if (route.packing == 1) return bytes;
  const int records = (cells.record(warp_lanes / route.packing) - cells.record(0)) * route.format.cell_bytes();
  return bytes + (round_up(std::size_t(records), unit_bytes) - bytes) % bank_row_bytes;
}

// The moves of the firms or of the clerk, each with the barriers since the one before. All meet when the turn passes
// from one to the other, between two routines of the firms, and at the end. Formulas use no other firm's rows, and
// become the instructions of the routine before them if it has none.
std::vector<Move> part_in(const std::vector<Move>& all, bool of_firms) {
  std::vector<Move> own;
  std::uint16_t meetings = 0;
  Routine before = Routine::Formulas;
  bool was_for_firms = is_for_firms(all[0].routine);
  for (Move move : all) {
    const bool for_firms = is_for_firms(move.routine);
    const bool follows_another = for_firms && move.routine != Routine::Formulas && before != Routine::Formulas;
    if (for_firms != std::exchange(was_for_firms, for_firms) || move.routine == Routine::End ||
        (follows_another && move.routine != before)) {
      ++meetings;
      before = Routine::Formulas;
    }
    if (for_firms && move.routine != Routine::Formulas) before = move.routine;
    if (for_firms != of_firms && move.routine != Routine::End) continue;
    move.meetings = std::exchange(meetings, 0);
    if (move.routine == Routine::Formulas && move.meetings == 0 && !own.empty() && own.back().count == 0 &&
        !has_operands(own.back().routine)) {
      std::tie(own.back().first, own.back().count) = std::pair(move.first, move.count);
      continue;
    }
    own.push_back(move);
  }
  return own;
}

template <class Form>
class KindBuilder {
 public:
  KindBuilder(const JobKind& job, const Route& route)
      : job_(job), route_(route), graph_(*job.wiring->graph), format_(route.format), cells_(job, route) {}

  [[nodiscard]] Blueprint draw() const {
    Blueprint blueprint(job_);
    blueprint.route = route_;
    blueprint.spacing = format_.planes;
    blueprint.slope_offset = 1;
    blueprint.room_bytes = std::size_t(cells_.all) * format_.cell_bytes();
    blueprint.shared_bytes = shared_bytes_of(cells_, route_);
    add_sites(blueprint);
    write_tables(blueprint.tables);
    return blueprint;
  }

 private:
  void add_sites(Blueprint& blueprint) const {
    for (int part = 0; part < job_.part(Field()); ++part) {
      if (job_.length(part) > 0)
        blueprint.sites.push_back({part, cells_.shocks + job_.first_row(job_.layout, part) - int(Macro::Count), 1});
    }
    for (int index = 0; index < Layout::kept_fields; ++index) {
      const auto field = Field(index);
      const int origin = cells_.field(field, 0);
      const int stride = cells_.field(field, 1) - origin;
      // A record ends before the fields that its technology does not need.
      if (!Form::is_uniform(field) && Form::Fields::slot(field) >= stride) continue;
      for (const int copy : {0, second_copy, third_copy}) {
        if (copy == 0 || Form::has_copies(field)) blueprint.sites.push_back({job_.part(field), origin + copy, stride});
      }
    }
    if (!job_.shape.stocks) return;
    blueprint.sites.push_back({job_.stock_part(), cells_.stocks, 1});
    blueprint.stock_cells = cells_.stock_cells;
    blueprint.stocks.reserve(graph_.links());
    for (int firm = 0; firm < graph_.firms(); ++firm) {
      for (int rank = 0; rank < count(graph_.row_start, firm); ++rank)
        blueprint.stocks.push_back(cells_.stock(firm, rank) - cells_.stocks);
    }
  }

  // In bytes of shared memory.
  [[nodiscard]] Place place_of(Row row) const {
    Place place = job_.layout.place(row);
    if (row.table == Row::Table::Field) {
      place.row = cells_.field(Field(row.index), 0);
      place.stride = cells_.field(Field(row.index), 1) - place.row;
    } else if (row.table != Row::Table::Macro) {
      place.row += cells_.shocks - int(Macro::Count);
    }
    return {place.row * format_.cell_bytes(), place.stride * format_.cell_bytes()};
  }

  void write_tables(Table& tables) const {
    const std::size_t description = tables.append(sizeof(ResidentKind));
    ResidentKind kind{job_.shape,
                      job_.recording,
                      graph_.firms(),
                      cells_.shared * format_.cell_bytes(),
                      cells_.orders * format_.cell_bytes(),
                      cells_.shocks,
                      tables.append(graph_.firms() * sizeof(FirmLinks)),
                      tables.append(job_.shape.buffers ? graph_.firms() * sizeof(int) : 0)};
    std::vector<Place> recorded;
    for (const Row row : job_.recorded) recorded.push_back(place_of(row));
    kind.recorded = tables.add(recorded);
    if (job_.program) {
      const LinkedProgram program = job_.linked([&](Row row) { return place_of(row); });
      kind.rules = {tables.add(program.code), program.first_macro, program.first_field};
      for (const bool of_firms : {true, false}) {
        std::vector<Move> moves = part_in(program.prepare, of_firms);
        std::ranges::copy(part_in(program.step, of_firms), std::back_inserter(moves));
        kind.moves[of_firms ? 0 : 1] = tables.add(moves);
      }
    }
    tables.put(description, 0, kind);
    const auto by_buyer = write_side(tables, graph_.row_start, graph_.supplier, nullptr);
    const auto by_supplier = write_side(tables, graph_.customer_start, graph_.customer, &graph_.customer_link);
    for (int firm = 0; firm < graph_.firms(); ++firm) {
      tables.put(
          kind.firm_links, firm,
          FirmLinks{by_buyer[firm], by_supplier[firm], std::uint16_t(count(graph_.row_start, firm)),
                    std::uint16_t(count(graph_.customer_start, firm)), cells_.link(firm, 0) * format_.cell_bytes()});
      if (job_.shape.buffers)
        tables.put(kind.outer_stocks, firm, cells_.stock(firm, 0) * format_.cell_bytes() / unit_bytes);
    }
  }

  // The threads that share a pass walk their whole groups together, and then their last few links together.
  void choose_copies(const std::vector<int>& start, std::vector<int>& records) const {
    const int lanes = bank_row_bytes / format_.cell_bytes();
    BankMatcher matcher(lanes, {0, second_copy, third_copy});
    std::vector<int*> together;
    for (int first = 0; first < graph_.firms(); first += lanes) {
      for (const bool in_whole_groups : {true, false}) {
        for (int turn = 0; turn == 0 || !together.empty(); ++turn) {
          together.clear();
          for (int firm = first; firm < std::min(first + lanes, graph_.firms()); ++firm) {
            const int whole = count(start, firm) / group_links * group_links;
            const int rank = in_whole_groups ? turn : whole + turn;
            if (rank < (in_whole_groups ? whole : count(start, firm))) together.push_back(&records[start[firm] + rank]);
          }
          matcher.spread(together);
        }
      }
    }
  }

  // Returns each firm's first unit. `links` says which link each position is, on the suppliers' side.
  std::vector<unsigned> write_side(Table& table, const std::vector<int>& start, const std::vector<int>& partners,
                                   const std::vector<int>* links) const {
    std::vector<int> records(partners.size());
    std::ranges::transform(partners, records.begin(), [&](int partner) { return cells_.record(partner); });
    if (Form::is_papers && links == nullptr) choose_copies(start, records);
    constexpr std::size_t row_bytes = std::size_t(warp_lanes) * unit_bytes;
    const int index_rows = links != nullptr && !Form::is_papers ? 2 : 1;
    const int reals_a_unit = unit_bytes / format_.real_bytes;
    const int real_rows = group_links / reals_a_unit;
    const int terms = links == nullptr && job_.shape.buffers ? group_terms : 0;
    const std::size_t group_bytes = (index_rows + (Form::is_papers ? 0 : (1 + terms) * real_rows)) * row_bytes;
    std::vector<unsigned> first_units;
    for (int first = 0; first < graph_.firms(); first += warp_lanes) {
      const std::size_t slice = table.append(most_groups(start, first) * group_bytes);
      for (int firm = first; firm < std::min(first + warp_lanes, graph_.firms()); ++firm) {
        const std::size_t own = slice + std::size_t(firm - first) * unit_bytes;
        first_units.push_back(unsigned(own / unit_bytes));
        for (int rank = 0; rank < count(start, firm); ++rank) {
          const std::size_t group = own + rank / group_links * group_bytes;
          const int slot = rank % group_links;
          const int position = start[firm] + rank;
          const int link = links != nullptr ? (*links)[position] : position;
          if (links == nullptr || !Form::is_papers) table.put(group, slot, records[position] * format_.cell_bytes());
          if (links != nullptr) {
            const int cell = cells_.link(partners[position], link - graph_.row_start[partners[position]]);
            table.put(group + (index_rows - 1) * row_bytes, slot, cell * format_.cell_bytes());
          }
          if (Form::is_papers) continue;
          for (int k = 0; k <= terms; ++k) {
            const Wiring& wiring = *job_.wiring;
            table.put_real(group + (index_rows + k * real_rows + slot / reals_a_unit) * row_bytes, slot % reals_a_unit,
                           k == 0 ? wiring.coefficient[link] : wiring.terms[std::size_t(link) * group_terms + k - 1],
                           format_);
          }
        }
      }
    }
    return first_units;
  }

  const JobKind& job_;
  Route route_;
  const Graph& graph_;
  NumberFormat format_;
  Cells<Form> cells_;
};

// Whether a thread can hold all that the kernel keeps of a firm.
bool fits_registers(const Graph& graph, ResidentKernel kernel) {
  const auto has_too_many = [](int start, int next) { return next - start > most_held_stocks; };
  return graph.firms() <= most_firm_threads(kernel, false) &&
         std::ranges::adjacent_find(graph.row_start, has_too_many) == graph.row_start.end();
}

ResidentKernel ruled_kernel_for(const JobKind& kind) {
  if (kind.shape.buffers) return ResidentKernel::RuledBuffered;
  const auto sums_links = [](const Program::Line& line) { return line.move.routine == Routine::SumLinks; };
  const bool is_papers = kind.shape.is_papers_but_for_rules() && !kind.shape.shocked() &&
                         kind.shape.is_uniform(Field::Productivity) && !kind.has_slopes &&
                         std::ranges::none_of(kind.program->prepare, sums_links) &&
                         std::ranges::none_of(kind.program->step, sums_links);
  return is_papers && fits_registers(*kind.wiring->graph, ResidentKernel::RuledPapers) ? ResidentKernel::RuledPapers
                                                                                       : ResidentKernel::Ruled;
}

ResidentKernel kernel_for(const JobKind& kind) {
  const Shape& shape = kind.shape;
  if (kind.program) return ruled_kernel_for(kind);
  if (shape.buffers) return ResidentKernel::Buffered;
  if (kind.has_slopes || shape.stores_orders() || shape.capped || shape.names_limits ||
      shape.shocks(ShockTarget::Perishability))
    return ResidentKernel::Any;
  if (!shape.leontief()) return ResidentKernel::Smooth;
  if (!shape.is_papers() || !fits_registers(*kind.wiring->graph, ResidentKernel::Papers))
    return ResidentKernel::Leontief;
  return shape.is_uniform(Field::Productivity) ? ResidentKernel::Papers : ResidentKernel::ShockedPapers;
}

template <class Use>
auto with_form(const Route& route, const Use& use) {
  const ResidentKernel kernel = route.resident.value_or(ResidentKernel::Any);
  return !is_papers(kernel)                        ? use(GeneralForm())
         : kernel == ResidentKernel::ShockedPapers ? use(PapersForm<true>())
                                                   : use(PapersForm<false>());
}

std::size_t block_bytes(const JobKind& kind, const Route& route) {
  return route.packing *
         with_form(route, [&](auto form) { return shared_bytes_of(Cells<decltype(form)>(kind, route), route); });
}

// Each kernel takes long to compile, so only three have a packed twin, and none with slopes.
Route route_for(const JobKind& kind) {
  constexpr int most_a_warp = 8;
  constexpr std::size_t most_packed_bytes = 48 << 10;
  Route alone = Route::of(kind);
  const ResidentKernel kernel = alone.resident.emplace(kernel_for(kind));
  if (kind.layout.firms > most_packed_firms || kind.has_slopes || kind.program) return alone;
  Route packed = alone;
  packed.packing = std::min(warp_lanes / kind.layout.firms, most_a_warp);
  if (kernel != ResidentKernel::Papers && kernel != ResidentKernel::Buffered) packed.resident = ResidentKernel::Any;
  return block_bytes(kind, packed) <= most_packed_bytes ? packed : alone;
}

}  // namespace

std::size_t resident_bytes(const JobKind& kind) {
  if (kind.shape.given_draws != 0 && !takes_given_draws(kind.program != nullptr, kind.has_slopes)) return SIZE_MAX;
  // Beyond these nothing fits, and cells might not be counted in an int.
  return kind.layout.firms > 1 << 14 || kind.wiring->graph->links() > 1 << 18 ? SIZE_MAX
                                                                              : block_bytes(kind, route_for(kind));
}

Blueprint resident_blueprint(const JobKind& kind) {
  const Route route = route_for(kind);
  return with_form(route, [&](auto form) { return KindBuilder<decltype(form)>(kind, route).draw(); });
}

int block_threads_of(const Route& route, int firms) {
  if (route.packing > 1) return warp_lanes;
  const int most = most_firm_threads(route.resident.value_or(ResidentKernel::Any), route.format.planes > 1);
  return std::min(most, round_up(firms, warp_lanes)) + warp_lanes;
}

}  // namespace firmnet::kernels
