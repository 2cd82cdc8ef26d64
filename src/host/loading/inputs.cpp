#include "host/loading/inputs.hpp"

#include "host/loading/noise_file.hpp"
#include "host/loading/saved_states.hpp"
#include "host/network/structure.hpp"
#include "host/sources/flows.hpp"
#include "host/sources/lists.hpp"
#include "host/sources/read.hpp"
#include "host/support/messages.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {
namespace {

// Reads a network of kind "file", and gives the experiment the kind that it turns out to be.
NetworkFile read_either_kind(Experiment& experiment) {
  // A table's keys in the experiment may describe the file that an override replaces, and must not decide.
  Experiment hints = experiment;
  for (const Key key : {Key::OutputRow, Key::OutputColumn, Key::Output, Key::OutputFile, Key::FinalDemandFile,
                        Key::SupplyFile, Key::SupplySheet, Key::SupplyBlock, Key::Values}) {
    if (!experiment.is_overridden(Key::File) || experiment.is_overridden(key)) continue;
    hints.texts.erase(key);
    hints.places.erase(key);
    hints.settings.numbers[std::size_t(key)] = Settings().setting(key);
  }
  const bool is_final = hints.places.size() == experiment.places.size();
  std::optional<WarningCollector> left_to_the_final_reading;
  if (!is_final) left_to_the_final_reading.emplace();
  NetworkFile read = read_network_file(hints);
  left_to_the_final_reading.reset();
  experiment.texts[Key::NetworkKind] = read.needs_calibration() ? "table" : "edges";
  if (is_final) return read;
  return read_network_file(experiment);
}

struct SideFiles {
  std::optional<Grid> firms, criticality;

  // For a generated network.
  Network operator()(Network network, const Experiment& experiment) const {
    if (firms) network = with_firms_file(std::move(network), *firms, experiment, FirmsFrom::Generator);
    return finished(std::move(network), experiment);
  }

  [[nodiscard]] Network network_in(NetworkFile read, const Experiment& experiment) const {
    if (read.needs_calibration())
      return finished(calibrate(std::move(read), firms ? &*firms : nullptr, experiment).network, experiment);
    Network network = std::move(std::get<Network>(read.content));
    if (firms) network = with_firms_file(std::move(network), *firms, experiment, FirmsFrom::Edges);
    warn_if_money(network, experiment);
    return finished(std::move(network), experiment);
  }

  [[nodiscard]] Network finished(Network network, const Experiment& experiment) const {
    const bool generated = experiment.text(Key::File).empty();
    if (criticality) read_criticality(network, *criticality);
    if (!experiment.settings.on(Key::LargestComponent)) return network;
    Network kept = subnetwork(network, strong_components(*network.graph)[0]);
    if (!generated && kept.firms() < network.firms()) {
      warn("{}: the largest component leaves out {} of {} firms and {} of {} links", experiment.text(Key::File),
           network.firms() - kept.firms(), network.firms(), network.graph->links() - kept.graph->links(),
           network.graph->links());
    }
    return kept;
  }
};

}  // namespace

Experiment load_experiment(const Source& source) {
  if (!source.file.empty()) return load_experiment(source.file, source.overrides);
  if (std::int64_t(source.text.size()) > limits::experiment_bytes)
    refuse("the experiment is over {}. Put its points in a file", describe_bytes(limits::experiment_bytes));
  return parse_experiment(source.text, "the experiment", "", source.overrides);
}

Inputs read_inputs(Experiment experiment, Aim aim) {
  std::optional<NetworkFile> read;
  if (experiment.text(Key::NetworkKind) == "file") read = read_either_kind(experiment);
  reconcile_keys(experiment);
  if (!read && experiment.has_network_file()) read = read_network_file(experiment);
  // The stored experiment spells this key out, and must read the table the same way.
  if (read && read->was_transposed) experiment.settings.set(Key::Transpose, 1);
  SideFiles side_files;
  if (!experiment.text(Key::FirmsFile).empty()) side_files.firms = firms_sheet(experiment);
  if (!experiment.text(Key::CriticalityFile).empty())
    side_files.criticality = read_side_file(experiment, Key::CriticalityFile);

  Inputs inputs{std::move(experiment)};
  const Experiment& settled = inputs.experiment;
  if (read) inputs.network = std::make_shared<Network>(side_files.network_in(std::move(*read), settled));
  if (!read) inputs.complete = std::move(side_files);
  if (settled.text(Key::StartKind) == "saved" && aim == Aim::Run)
    inputs.saved_starts = std::make_shared<SavedStates>(settled.text(Key::StartFrom));
  if (const std::string file = settled.text(Key::NoiseFile); !file.empty())
    inputs.noise_paths = read_noise_file(read_sheet(file, {}));
  return inputs;
}

}  // namespace firmnet
