// The engine for the Python package. Long calls release the GIL; reports cross as JSON text.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "host/run/launcher.hpp"
#include "host/run/run.hpp"
#include "host/sources/inspect.hpp"
#include "host/studies/basins.hpp"
#include "host/studies/existence.hpp"
#include "host/studies/prepared.hpp"
#include "host/studies/ranking.hpp"
#include "host/studies/stability.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"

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

// With the experiment and its files under the names of a result folder, from which a pickled model is made again.
Json describe(const PreparedModel& model) {
  const Experiment experiment = model.experiment();
  const std::map<std::string, Path> copies = names_of_copies(experiment);
  Json files = Json::object();
  for (const auto& [key, file] : input_files(experiment)) files[copies.at(key).string()] = file.string();
  return {{"columns", model.columns()},
          {"steps", model.steps()},
          {"experiment", resolved_toml(experiment, copies)},
          {"files", files}};
}

// A constructor has no reply, so its warnings come with the description.
struct ModelHandle {
  std::unique_ptr<PreparedModel> model;
  std::string description;
};

void bind_model(nb::module_& module) {
  using Names = const std::vector<std::string>&;
  using Numbers = nb::ndarray<const double, nb::c_contig, nb::device::cpu>;
  using Room = nb::ndarray<double, nb::ndim<3>, nb::c_contig, nb::device::cpu>;
  nb::class_<ModelHandle>(module, "Model")
      .def("__init__",
           [](ModelHandle* self, const Source& source, Names keys, Names outputs, const Machine& machine) {
             ModelHandle made;
             made.description = with_warnings([&] {
               made.model = std::make_unique<PreparedModel>(load_experiment(source), keys, outputs, machine);
               return describe(*made.model);
             });
             new (self) ModelHandle(std::move(made));
           })
      .def_ro("description", &ModelHandle::description)
      .def("run", [](const ModelHandle& handle, const Numbers& theta, const Numbers& seeds, const Room& result,
                     PolledControl& control) {
        return with_warnings([&] {
          return Json(handle.model->run(result.shape(0), {theta.data(), theta.size()}, {seeds.data(), seeds.size()},
                                        {result.data(), result.size()}, &control));
        });
      });
}

}  // namespace

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  bind_types(module);
  bind_model(module);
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
  module.def("rank", [](const Source& source, bool search, bool by_sector, const std::string& output,
                        const Machine& machine, bool resume, bool overwrite, PolledControl& control) {
    return with_warnings([&] {
      warn_if_one_of_many("rank from Python");
      const RunOptions options{output, machine, 0, 1, resume, overwrite, &control};
      return conduct(*ranking_study(as_resumed(experiment_or_table(source), options), {search, by_sector}), options);
    });
  });
  module.def("inspect", [](const Path& file, const std::vector<std::string>& options) {
    return with_warnings([&] { return inspect(reading_hints(file, options)); });
  });
}
