#include "host/results/records.hpp"
#include "host/support/messages.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

class SeriesCsv final : public RecordSink {
 public:
  SeriesCsv(const Path& file, const std::vector<std::string>& series) : file_(file), count_(series.size()) {
    file_.write(fmt::format("member,step,firm,{}\n", fmt::join(series, ",")));
  }

  void add(std::uint64_t member, const RecordView& records, const std::vector<std::string>& firms) override {
    std::vector<std::string> cells;
    cells.reserve(firms.size());
    for (const std::string& firm : firms) cells.push_back(csv_text(firm));
    for (std::size_t row = 0; row < records.rows(); ++row) {
      const std::string opening = fmt::format("{},{},", member, records.step(row));
      std::string text;
      for (std::size_t firm = 0; firm < firms.size(); ++firm) {
        (text += opening) += cells[firm];
        for (std::size_t series = 0; series < count_; ++series)
          append_number(text += ',', records.series(row, series)[firm]);
        text += '\n';
      }
      file_.write(text);
    }
  }
  void commit() override { file_.commit(); }

 private:
  AtomicFile file_;
  std::size_t count_;
};

class AggregatesCsv final : public RecordSink {
 public:
  AggregatesCsv(const Path& file, const std::vector<std::string>& names) : file_(file) {
    file_.write(fmt::format("member,step,{}\n", fmt::join(names, ",")));
  }

  // The start has no flows, so it has no row.
  void add(std::uint64_t member, const RecordView& records, const std::vector<std::string>& /*firms*/) override {
    for (std::size_t row = 1; row < records.rows(); ++row) {
      std::string text = fmt::format("{},{}", member, records.step(row));
      for (std::size_t index = 0; index < records.aggregates(); ++index)
        append_number(text += ',', records.aggregate(row, index));
      file_.write(text + '\n');
    }
  }
  void commit() override { file_.commit(); }

 private:
  AtomicFile file_;
};

}  // namespace

std::unique_ptr<RecordSink> series_csv(const Path& file, const Experiment& experiment) {
  return std::make_unique<SeriesCsv>(file, experiment.series());
}

std::unique_ptr<RecordSink> aggregates_csv(const Path& file, const Experiment& experiment) {
  return std::make_unique<AggregatesCsv>(file, experiment.aggregates());
}

}  // namespace firmnet
