#include "kernels/cuda/resident_layout.hpp"

#include <numeric>

#include "kernels/cuda/banks.hpp"

namespace firmnet::kernels {
namespace {

constexpr int bank_row_bytes = 128;

int groups_of(int links) { return (links + group_links - 1) / group_links; }

// The cell of each number of one economy.
template <class Form>
class Cells {
 public:
  Cells(const Shape& shape, const Graph& graph, NumberFormat format)
      : stride_(Form::stride(shape)), first_stock_(graph.firms()) {
    const std::size_t cell_bytes = format.cell_bytes();
    const auto in_units = [&](std::size_t cells) { return (cells * cell_bytes + unit_bytes - 1) / unit_bytes; };
    const std::size_t first_unit = in_units(Form::first_record + std::size_t(graph.firms()) * stride_);
    // Eight threads load their stocks in one pass if their runs start in different eighths of the banks.
    constexpr int eighths = bank_row_bytes / unit_bytes;
    std::size_t unit = first_unit;
    unsigned taken = 0;
    for (int firm = 0; firm < graph.firms() && shape.stocks; ++firm) {
      if (firm % eighths == 0) taken = 0;
      const int links = graph.row_start[firm + 1] - graph.row_start[firm];
      if (links == 0) continue;
      while ((taken >> unit % eighths & 1) != 0) ++unit;
      taken |= 1U << unit % eighths;
      first_stock_[firm] = int(unit * unit_bytes / cell_bytes);
      unit += in_units(std::size_t(groups_of(links)) * group_links);
    }
    stocks = int(first_unit * unit_bytes / cell_bytes);
    stock_cells = int((unit - first_unit) * unit_bytes / cell_bytes);
    order_bytes = shape.stores_orders() ? (unit - first_unit) * unit_bytes : 0;
    shocks = (unit * unit_bytes + order_bytes) / cell_bytes;
    bytes = unit_bytes * in_units(shocks + Layout(shape, graph.firms(), 0).fields - int(Macro::Count));
  }

  [[nodiscard]] int record(int firm) const { return Form::first_record + firm * stride_; }
  [[nodiscard]] int field(Field field, int firm) const {
    return Form::is_uniform(field) ? int(Macro::Count) + int(field) : record(firm) + Form::Fields::slot(field);
  }
  [[nodiscard]] int first_stock(int firm) const { return first_stock_[firm]; }

  int stocks, stock_cells;
  std::size_t order_bytes, shocks, bytes;

 private:
  int stride_;
  std::vector<int> first_stock_;
};

template <class Form>
class KindBuilder {
 public:
  explicit KindBuilder(const JobKind& job)
      : job_(job), graph_(*job.wiring->graph), format_(NumberFormat::of(job)), cells_(job.shape, graph_, format_) {
    stock_of_link_.resize(graph_.links());
    for (int firm = 0; firm < graph_.firms(); ++firm) {
      std::iota(stock_of_link_.begin() + graph_.row_start[firm], stock_of_link_.begin() + graph_.row_start[firm + 1],
                cells_.first_stock(firm));
    }
  }

  void draw(Blueprint& blueprint) const {
    blueprint.spacing = format_.planes;
    blueprint.slope_offset = 1;
    blueprint.room_bytes = cells_.bytes;
    add_sites(blueprint);
    write_tables(blueprint.tables);
  }

 private:
  static int count(const std::vector<int>& start, int firm) { return start[firm + 1] - start[firm]; }

  void add_sites(Blueprint& blueprint) const {
    for (int part = 0; part < job_.part(Field()); ++part)
      blueprint.sites.push_back({part, int(cells_.shocks) + Job::first_row(job_.layout, part) - int(Macro::Count), 1});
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
    blueprint.stocks = stock_of_link_;
    for (int& cell : blueprint.stocks) cell -= cells_.stocks;
  }

  void write_tables(Table& tables) const {
    const std::size_t description = tables.append(sizeof(ResidentKind));
    ResidentKind kind{job_.shape,
                      job_.recording,
                      graph_.firms(),
                      int(cells_.bytes),
                      int(cells_.order_bytes),
                      int(cells_.shocks),
                      tables.append(graph_.firms() * sizeof(FirmLinks))};
    for (int k = 0; k < aggregate_count; ++k) kind.recorded[k] = int(aggregate(k));
    for (int k = 0; k < job_.recording.series_count; ++k)
      kind.recorded[aggregate_count + k] = Form::Fields::slot(job_.recording.series[k]);
    tables.put(description, 0, kind);
    const auto by_buyer = write_side(tables, graph_.row_start, graph_.supplier, nullptr);
    const auto by_supplier = write_side(tables, graph_.customer_start, graph_.customer, &graph_.customer_link);
    for (int firm = 0; firm < graph_.firms(); ++firm) {
      tables.put(kind.firm_links, firm,
                 FirmLinks{by_buyer[firm], by_supplier[firm], std::uint16_t(count(graph_.row_start, firm)),
                           std::uint16_t(count(graph_.customer_start, firm)),
                           cells_.first_stock(firm) * format_.cell_bytes()});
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
      const int end = std::min(first + warp_lanes, graph_.firms());
      int most = 0;
      for (int firm = first; firm < end; ++firm) most = std::max(most, count(start, firm));
      const std::size_t slice = table.append(groups_of(most) * group_bytes);
      for (int firm = first; firm < end; ++firm) {
        const std::size_t own = slice + std::size_t(firm - first) * unit_bytes;
        first_units.push_back(unsigned(own / unit_bytes));
        for (int rank = 0; rank < count(start, firm); ++rank) {
          const std::size_t group = own + rank / group_links * group_bytes;
          const int slot = rank % group_links;
          const int position = start[firm] + rank;
          const int link = links != nullptr ? (*links)[position] : position;
          if (links == nullptr || !Form::is_papers) table.put(group, slot, records[position] * format_.cell_bytes());
          if (links != nullptr)
            table.put(group + (index_rows - 1) * row_bytes, slot, stock_of_link_[link] * format_.cell_bytes());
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
  const Graph& graph_;
  NumberFormat format_;
  Cells<Form> cells_;
  std::vector<int> stock_of_link_;
};

ResidentKernel kernel_for(const JobKind& kind) {
  const Shape& shape = kind.shape;
  const Graph& graph = *kind.wiring->graph;
  if (shape.buffers) return ResidentKernel::Buffered;
  if (kind.has_slopes || shape.stores_orders() || shape.capped || shape.names_limits ||
      shape.shocks(ShockTarget::Perishability))
    return ResidentKernel::Any;
  if (!shape.leontief()) return ResidentKernel::Smooth;
  const auto has_too_many = [](int start, int next) { return next - start > PapersForm::most_suppliers; };
  const bool is_papers = shape.is_papers() && graph.firms() <= most_firm_threads &&
                         std::ranges::adjacent_find(graph.row_start, has_too_many) == graph.row_start.end();
  return is_papers ? ResidentKernel::Papers : ResidentKernel::Leontief;
}

}  // namespace

std::size_t resident_bytes(const JobKind& kind) {
  const Graph& graph = *kind.wiring->graph;
  return kernel_for(kind) == ResidentKernel::Papers
             ? Cells<PapersForm>(kind.shape, graph, NumberFormat::of(kind)).bytes
             : Cells<GeneralForm>(kind.shape, graph, NumberFormat::of(kind)).bytes;
}

Blueprint resident_blueprint(const JobKind& kind) {
  Blueprint blueprint(kind);
  blueprint.route.resident = kernel_for(kind);
  blueprint.route.resident == ResidentKernel::Papers ? KindBuilder<PapersForm>(kind).draw(blueprint)
                                                     : KindBuilder<GeneralForm>(kind).draw(blueprint);
  return blueprint;
}

}  // namespace firmnet::kernels
