// Lays one wiring out in slices of firms, for pools that have one seat each.
#pragma once

#include <algorithm>

#include "kernels/cpu/buffer.hpp"
#include "kernels/cpu/kernel_set.hpp"
#include "kernels/cpu/seated.hpp"

namespace firmnet::kernels {

template <class Real>
struct Slices {
  std::vector<int> start{0}, ragged;
  std::vector<int> link;  // in CSR order, or -1 for padding
  AlignedVector<Offset> partner, buyers_entry;
  AlignedVector<Real> count, coefficient, terms;

  // `csr_link` maps a position on this side to its link; null where the two are the same.
  Slices(const std::vector<int>& row_start, const std::vector<int>& partners, const int* csr_link,
         const std::vector<double>& coefficients, int lanes) {
    const int firms = int(row_start.size()) - 1;
    for (int first = 0; first < firms; first += lanes) {
      const auto firm = [&](int lane) { return std::min(first + lane, firms - 1); };
      for (int lane = 0; lane < lanes; ++lane) count.push_back(Real(row_start[firm(lane) + 1] - row_start[firm(lane)]));
      const auto [fewest, most] = std::minmax_element(count.end() - lanes, count.end());
      ragged.push_back(start.back() + int(*fewest) * lanes);
      start.push_back(start.back() + int(*most) * lanes);
      for (int rank = 0; rank < int(*most); ++rank) {
        for (int lane = 0; lane < lanes; ++lane) {
          const int at = row_start[firm(lane)] + rank;
          const bool present = at < row_start[firm(lane) + 1];
          partner.push_back(present ? partners[at] * sizeof(Real) : 0);
          link.push_back(!present ? -1 : csr_link != nullptr ? csr_link[at] : at);
          coefficient.push_back(present ? Real(coefficients[link.back()]) : Real(1));
        }
      }
    }
  }

  void add_terms(const std::vector<double>& by_link, std::size_t lanes) {
    if (by_link.empty()) return;
    terms = AlignedVector<Real>(link.size() * group_terms);
    for (std::size_t at = 0; at < terms.size(); ++at) {
      const int own = link[at / (lanes * group_terms) * lanes + at % lanes];
      if (own >= 0) terms[at] = Real(by_link[std::size_t(own) * group_terms + at / lanes % group_terms]);
    }
  }

  [[nodiscard]] SlicedLinks<Real> view() const {
    return {start.data(),       ragged.data(), count.data(),       partner.data(),
            coefficient.data(), terms.data(),  buyers_entry.data()};
  }
};

template <class Real>
struct StripLinks {
  JobKind kind;
  Slices<Real> suppliers, customers;
  Layout layout;
  LinkedProgram program;
  bool gathers_orders;
  std::vector<int> entry_of;  // each link

  StripLinks(const JobKind& of, int lanes) : StripLinks(of, *of.wiring->graph, lanes) {}

 private:
  StripLinks(const JobKind& of, const Graph& graph, int lanes)
      : kind(of),
        suppliers(graph.row_start, graph.supplier, nullptr, of.wiring->coefficient, lanes),
        customers(graph.customer_start, graph.customer, graph.customer_link.data(), of.wiring->coefficient, lanes),
        layout(of.shape, int(suppliers.count.size()), suppliers.start.back()),
        program(of.linked(layout)),
        gathers_orders(of.shape.leontief_stocks() && !of.has_slopes && gathering_pays(graph)),
        entry_of(graph.links()) {
    suppliers.add_terms(of.wiring->terms, lanes);
    for (int entry = suppliers.start.back() - 1; entry >= 0; --entry) {
      if (suppliers.link[entry] >= 0) entry_of[suppliers.link[entry]] = entry;
    }
    const int padding = gathers_orders ? suppliers.start.back() : 0;
    for (const int link : customers.link)
      customers.buyers_entry.push_back((link < 0 ? padding : entry_of[link]) * sizeof(Real));
  }

  // A gathered order costs a third of a scattered one, while all stay in cache and there is little padding.
  [[nodiscard]] bool gathering_pays(const Graph& graph) const {
    constexpr std::size_t cache_bytes = std::size_t(512) << 10;
    return suppliers.start.back() * sizeof(Real) <= cache_bytes && customers.start.back() < 2.5 * graph.links();
  }
};

template <class Real>
class StripPool final : public Pool {
 public:
  StripPool(std::shared_ptr<const StripLinks<Real>> links, const Stepper<Strip<Real>>& stepper)
      : links_(std::move(links)),
        stepper_(stepper),
        // Shifts the rows so that the first of the firms' rows starts a vector.
        lead_((stepper.lanes - links_->layout.extra_fields % stepper.lanes) % stepper.lanes),
        values_(std::size_t(links_->layout.rows) + lead_),
        slopes_(links_->kind.has_slopes ? values_.size() : 0),
        scratch_(links_->gathers_orders ? links_->suppliers.start.back() + 1
                                        : 2 * stepper.lanes * std::size_t(std::ranges::max(links_->suppliers.count))),
        offers_(2 * links_->suppliers.count.size()),
        strip_{values_.data() + lead_,
               slopes_.empty() ? nullptr : slopes_.data() + lead_,
               links_->layout,
               links_->kind.shape,
               links_->kind.layout.firms,
               links_->gathers_orders,
               scratch_.data(),
               offers_.data(),
               links_->suppliers.view(),
               links_->customers.view(),
               links_->program.script()} {}

  std::size_t seat(Jobs jobs) override {
    if (occupant_ != nullptr || jobs.empty()) return 0;
    occupant_ = jobs[0];
    FIRMNET_EXPECT(occupant_->is_like(links_->kind));
    seated().write_macros();
    for (int plane = 0; plane < occupant_->planes(); ++plane) {
      for (int part = 0; part <= occupant_->stock_part(); ++part) write_part(plane, part);
    }
    stepper_.prepare(strip_);
    return 1;
  }

  std::vector<Job*> advance(const std::atomic<bool>* cancelled) override {
    while (strip_.values[int(Macro::Running)] != 0) {
      if (is_set(cancelled)) return {};
      stepper_.step(strip_);
      if (strip_.shape.recording) seated().record_if_due();
    }
    seated().read_statistics();
    return {occupant_};
  }

  void resume(Job& /*job*/, const Leg& leg) override { seated().begin(leg); }

  void fetch(Jobs jobs, const std::function<std::vector<int>(const Job&)>& choose) override {
    for (const Job* job : jobs) {
      for (const int part : choose(*job))
        seated().read_part(part,
                           [&](int index) { return part == job->stock_part() ? links_->entry_of[index] : index; });
    }
  }

  void release(Jobs jobs) override {
    if (!jobs.empty()) occupant_ = nullptr;
  }

  [[nodiscard]] std::size_t size() const override { return occupant_ != nullptr ? 1 : 0; }

 private:
  [[nodiscard]] Seated<Real> seated() const { return {*occupant_, strip_.layout, {strip_.values, strip_.slopes}}; }

  // Firms are padded with copies of the last.
  void write_part(int plane, int part) const {
    const Values& source = occupant_->plane(plane).parts[part];
    Real* const rows = &seated().at(0, plane) + occupant_->first_row(strip_.layout, part);
    const int length = occupant_->length(part);
    if (part == occupant_->stock_part()) {
      const std::vector<int>& links = links_->suppliers.link;
      for (std::size_t entry = 0; length > 0 && entry < links.size(); ++entry)
        rows[entry] = links[entry] < 0 ? 0 : Real(source[links[entry]]);
      return;
    }
    const int padded = part < Job::first_field_part ? length : strip_.layout.firms;
    for (int index = 0; index < padded; ++index) rows[index] = Real(source[std::min(index, length - 1)]);
  }

  std::shared_ptr<const StripLinks<Real>> links_;
  Stepper<Strip<Real>> stepper_;
  int lead_;
  AlignedVector<Real> values_, slopes_, scratch_, offers_;
  Strip<Real> strip_;
  Job* occupant_ = nullptr;
};

}  // namespace firmnet::kernels
