// Lays one wiring out in slices of firms, and runs economies on it one at a time.
#pragma once

#include <algorithm>

#include "kernels/backlog.hpp"
#include "kernels/cpu/buffer.hpp"
#include "kernels/cpu/kernel_set.hpp"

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
class StripRunner {
 public:
  StripRunner(const JobKind& kind, int lanes)
      : graph_(*kind.wiring->graph),
        suppliers_(graph_.row_start, graph_.supplier, nullptr, kind.wiring->coefficient, lanes),
        customers_(graph_.customer_start, graph_.customer, graph_.customer_link.data(), kind.wiring->coefficient,
                   lanes),
        layout_(kind.shape, int(suppliers_.count.size()), suppliers_.start.back()),
        // Shifts the rows so that the first of the firms' rows starts a vector.
        lead_((lanes - layout_.extra_fields % lanes) % lanes),
        values_(std::size_t(layout_.rows) + lead_),
        slopes_(kind.has_slopes ? values_.size() : 0),
        gathers_orders_(kind.shape.leontief_stocks() && !kind.has_slopes && gathering_pays()),
        scratch_(gathers_orders_ ? suppliers_.start.back() + 1
                                 : 2 * lanes * std::size_t(std::ranges::max(suppliers_.count))),
        offers_(2 * suppliers_.count.size()) {
    suppliers_.add_terms(kind.wiring->terms, lanes);
    std::vector<int> entry_of(graph_.links());
    for (int entry = suppliers_.start.back() - 1; entry >= 0; --entry) {
      if (suppliers_.link[entry] >= 0) entry_of[suppliers_.link[entry]] = entry;
    }
    const int padding = gathers_orders_ ? suppliers_.start.back() : 0;
    for (const int link : customers_.link)
      customers_.buyers_entry.push_back((link < 0 ? padding : entry_of[link]) * sizeof(Real));
  }

  // Returns false if the batch was cancelled first.
  bool run(Job& job, const Batch& batch, const Stepper<Strip<Real>>& stepper) {
    Real* const values = values_.data() + lead_;
    Real* const slopes = slopes_.empty() ? nullptr : slopes_.data() + lead_;
    const Strip<Real> strip{values,          slopes,          layout_,        job.shape,         graph_.firms(),
                            gathers_orders_, scratch_.data(), offers_.data(), suppliers_.view(), customers_.view()};
    each_row(job, [&](int own, int padded) {
      values[padded] = Real(job.values[own]);
      if (slopes != nullptr) slopes[padded] = Real(job.slopes[own]);
    });
    stepper.prepare(strip);
    while (values[int(Macro::Running)] != 0) {
      if (batch.is_cancelled()) return false;
      stepper.step(strip);
      if (job.shape.recording) record_if_due(job, layout_, [&](int row) { return values[row]; });
    }
    each_row(job, [&](int own, int padded) {
      job.values[own] = values[padded];
      if (slopes != nullptr) job.slopes[own] = slopes[padded];
    });
    return true;
  }

 private:
  // A gathered order costs a third of a scattered one, while all stay in cache and there is little padding.
  [[nodiscard]] bool gathering_pays() const {
    constexpr std::size_t cache_bytes = std::size_t(512) << 10;
    return suppliers_.start.back() * sizeof(Real) <= cache_bytes && customers_.start.back() < 2.5 * graph_.links();
  }

  // Pairs the job's kept rows with the padded layout's.
  template <class Visit>
  void each_row(const Job& job, const Visit& visit) const {
    const Layout& own = job.layout;
    for (int row = 0; row < own.extra_fields; ++row) visit(row, row);
    for (int field = 0; field < (own.stock - own.extra_fields) / own.firms; ++field) {
      for (int firm = 0; firm < layout_.firms; ++firm) {
        visit(own.extra_fields + field * own.firms + std::min(firm, own.firms - 1),
              layout_.extra_fields + field * layout_.firms + firm);
      }
    }
    for (int entry = 0; job.shape.stocks && entry < suppliers_.start.back(); ++entry) {
      if (suppliers_.link[entry] >= 0) visit(own.stock + suppliers_.link[entry], layout_.stock + entry);
    }
  }

  const Graph& graph_;
  Slices<Real> suppliers_, customers_;
  Layout layout_;
  int lead_;
  AlignedVector<Real> values_, slopes_;
  bool gathers_orders_;
  AlignedVector<Real> scratch_, offers_;
};

}  // namespace firmnet::kernels
