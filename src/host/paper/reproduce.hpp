// `firmnet reproduce`: the figures and numeric claims of Dessertaine, Moran, Benzaquen and Bouchaud (2022).
#pragma once

#include "host/results/writer.hpp"

namespace firmnet {

struct ReproduceOptions {
  std::vector<std::string> figures;  // all, with the claims, if empty
  Path output;
  bool quick = false;
  bool overwrite = false;
  Machine machine;
  Control* control = nullptr;
};

// Returns the table of claims as text.
std::string reproduce(const ReproduceOptions& options);

using Overrides = std::vector<std::string>;

// What a figure or a claim works with. `name` is that of an experiment in configs/paper.
class Lab {
 public:
  explicit Lab(const ReproduceOptions& options) : options_(options) {}

  [[nodiscard]] bool quick() const { return options_.quick; }
  [[nodiscard]] static Experiment experiment(const std::string& name, const Overrides& overrides = {});
  // Into a result folder of that name.
  [[nodiscard]] RunReport run(const std::string& name, const Overrides& overrides = {}) const;

  struct Trial {
    Settings settings;
    Features features;
    Regime regime;
    std::string pattern;
  };
  // In memory and unrecorded. With `sweeps`, these replace the experiment's own.
  using Sweeps = std::vector<std::pair<std::string, std::vector<double>>>;
  [[nodiscard]] std::vector<Trial> trials(const std::string& name, const Overrides& overrides,
                                          const Sweeps& sweeps) const;

 private:
  const ReproduceOptions& options_;
};

struct Figure {
  std::string name, title;
  std::function<std::vector<std::string>(const Lab&)> draw;
};
std::vector<Figure> paper_figures();

struct Claim {
  std::string claim, paper, ours, test;
  bool agrees;
};
// Each measures one or more claims.
std::vector<std::function<std::vector<Claim>(const Lab&)>> paper_claims();

}  // namespace firmnet
