// The engine for the Python package. Long calls release the GIL; reports cross as JSON text.
#include <nanobind/nanobind.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "host/run/launcher.hpp"
#include "host/run/run.hpp"
#include "host/studies/basins.hpp"
#include "host/studies/existence.hpp"
#include "host/studies/ranking.hpp"
#include "host/studies/stability.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"
#include "host/tables/inspect.hpp"

namespace nb = nanobind;
using namespace firmnet;

namespace {

template <class Work>
std::string with_warnings(const Work& work) {
  const nb::gil_scoped_release release;
  const WarningCollector warnings;
  const Json value = work();
  return to_text({{"value", value}, {"warnings", warnings.messages}});
}

// What the package needs to draw and to read a result, without parsing TOML again.
Json describe_axes(const Path& folder) {
  Json axes = Json::array();
  const StoredRun stored(folder);
  stored.require_command("run");
  for (const Axis& axis : stored.experiment.axes) {
    Json& entry = axes.emplace_back(Json{{"scale", axis.scale},
                                         {"linear_width", axis.linear_width},
                                         {"numeric", Json::array()},
                                         {"text", Json::array()}});
    for (const Column& column : axis.columns) entry[column.is_numeric() ? "numeric" : "text"].push_back(column.name);
  }
  return axes;
}

// Whether network.file holds a table or edges, once it is read as the experiment says: through its filter, say.
Json kind_of_network(const Source& source) {
  const WarningCollector left_to_the_real_reading;
  Experiment hints = load_experiment(source);
  // These may describe the file that this one replaces.
  for (const Key key :
       {Key::NetworkKind, Key::OutputRow, Key::OutputColumn, Key::Output, Key::FinalDemandFile, Key::Values}) {
    if (hints.is_overridden(key)) continue;
    hints.texts.erase(key);
    hints.places.erase(key);
    hints.settings.numbers[std::size_t(key)] = {};
  }
  return inspect(hints)["kind"];
}

// Python polls it, so that no thread of the engine needs the GIL.
class PolledControl : public Control {
 public:
  PolledControl() {
    on_backend = [this](const std::string& text) {
      const std::lock_guard lock(mutex_);
      backend_ = text;
    };
  }
  std::string backend() {
    const std::lock_guard lock(mutex_);
    return backend_;
  }

 private:
  std::mutex mutex_;
  std::string backend_;
};

void bind_types(nb::module_& module) {
  const nb::exception<InputError> input_error(module, "InputError", PyExc_ValueError);
  const nb::exception<Interrupted> interrupted(module, "Interrupted");
  using Text = const std::string&;
  nb::class_<Source>(module, "Source")
      .def("__init__", [](Source* self, const Path& file, Text text, const std::vector<std::string>& overrides) {
        new (self) Source{text.empty() ? file : Path(), text, overrides};
      });
  nb::class_<Machine>(module, "Machine").def("__init__", [](Machine* self, Text backend, int threads) {
    new (self) Machine{backend, threads};
  });
  nb::class_<PolledControl>(module, "Control")
      .def(nb::init<>())
      .def("cancel", [](PolledControl& control) { control.cancel = true; })
      .def_prop_ro("backend", &PolledControl::backend)
      .def_prop_ro("done", [](const PolledControl& control) { return control.done.load(); })
      .def_prop_ro("total", [](const PolledControl& control) { return control.total.load(); });
}

}  // namespace

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  bind_types(module);
  module.def("version", version);
  module.def("configs_folder", configs_folder);
  module.def("regime_colours", [] {
    Json colours;
    for (const Swatch& swatch : regime_legend()) colours[swatch.name] = swatch.colour;
    return to_text(colours);
  });
  module.def("axes", [](const Path& folder) { return with_warnings([&] { return describe_axes(folder); }); });
  module.def("run", [](const Source& source, const Path& output, const Machine& machine, bool resume, bool overwrite,
                       PolledControl& control) {
    return with_warnings([&] {
      return Json(run(source, {output, machine, 0, 1, resume, overwrite, &control}).members);
    });
  });
  module.def("equilibrium",
             [](const Source& source) { return with_warnings([&] { return equilibrium_json(equilibrium(source)); }); });
  module.def("stability", [](const Source& source, const std::string& cone, int eigenvalues, bool visited, bool sweep,
                             const std::string& critical, const PolledControl& control) {
    return with_warnings([&] {
      return stability(Ensemble(load_experiment(source)),
                       {cone, eigenvalues, visited, sweep, critical, {}, 0, &control});
    });
  });
  module.def("basins", [](const Source& source, int starts, const std::vector<double>& sizes, const std::string& output,
                          const Machine& machine, bool resume, bool overwrite, PolledControl& control) {
    return with_warnings([&] {
      warn_if_one_of_many("basins from Python");
      const RunOptions options{output, machine, 0, 1, resume, overwrite, &control};
      return conduct(*basins_study(as_resumed(load_experiment(source), options), {starts, sizes}), options);
    });
  });
  module.def("rank", [](const Source& source, const std::string& output, const Machine& machine, bool resume,
                        bool overwrite, PolledControl& control) {
    return with_warnings([&] {
      warn_if_one_of_many("rank from Python");
      const RunOptions options{output, machine, 0, 1, resume, overwrite, &control};
      return conduct(*ranking_study(as_resumed(experiment_or_table(source), options)), options);
    });
  });
  module.def("kind_of_network",
             [](const Source& source) { return with_warnings([&] { return kind_of_network(source); }); });
  module.def("inspect", [](const Path& file, const std::vector<std::string>& options) {
    return with_warnings([&] { return inspect(reading_hints(file, options)); });
  });
}
