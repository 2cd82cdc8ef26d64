// The engine for the Python package, as C functions for ctypes, so that one build serves every version of Python.
// Each reply is JSON text, with a value and its warnings or with an error. firmnet/_core.py declares the same types.
#include <cstring>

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

namespace firmnet::bridge {

// Ends with a null pointer.
using Texts = const char* const*;

std::vector<std::string> strings_of(Texts texts) {
  std::vector<std::string> strings;
  for (; *texts != nullptr; ++texts) strings.emplace_back(*texts);
  return strings;
}

struct PlainSource {
  const char* file;
  const char* text;
  Texts overrides;

  [[nodiscard]] Source get() const { return {*text == '\0' ? Path(file) : Path(), text, strings_of(overrides)}; }
};

struct PlainMachine {
  const char* backend;
  int threads;

  [[nodiscard]] Machine get() const { return {backend, threads}; }
};

struct PlainOptions {
  const char* output;
  PlainMachine machine;
  bool resume, overwrite;

  [[nodiscard]] RunOptions get(Control* control) const {
    return {output, machine.get(), 0, 1, resume, overwrite, control};
  }
};

struct Numbers {
  double* first;
  std::size_t count;
};

Json attempt(const std::function<Json()>& work) {
  const auto failure = [](const char* kind, const std::exception& error) {
    return Json{{"error", kind}, {"message", error.what()}};
  };
  try {
    const EngineThread thread;
    const WarningCollector warnings;
    const Json value = work();
    return {{"value", value}, {"warnings", warnings.messages}};
  } catch (const InputError& error) {
    return failure("input", error);
  } catch (const Interrupted& error) {
    return failure("interrupted", error);
  } catch (const std::bad_alloc& error) {
    return failure("memory", error);
  } catch (const std::exception& error) {
    return failure("other", error);
  }
}

// For the caller to give to firmnet_free. Null if there is no memory for it.
char* reply(const std::function<Json()>& work) noexcept {
  try {
    return strdup(to_text(attempt(work)).c_str());
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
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
  Json progress() {
    const std::lock_guard lock(mutex_);
    return {{"backend", backend_}, {"done", done.load()}, {"total", total.load()}};
  }

 private:
  std::mutex mutex_;
  std::string backend_;
};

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

extern "C" {

void firmnet_free(char* text) { std::free(text); }

char* firmnet_about() {
  return reply([] {
    Json colours;
    for (const Swatch& swatch : regime_legend()) colours[swatch.name] = swatch.colour;
    return Json{{"version", version()}, {"regime_colours", colours}};
  });
}

PolledControl* firmnet_new_control() { return new (std::nothrow) PolledControl; }
void firmnet_delete_control(PolledControl* control) { delete control; }
void firmnet_cancel(PolledControl* control) { control->cancel = true; }
char* firmnet_progress(PolledControl* control) {
  return reply([&] { return control->progress(); });
}

char* firmnet_axes(const char* folder) {
  return reply([&] { return describe_axes(folder); });
}

char* firmnet_run(const PlainSource* source, const PlainOptions* options, PolledControl* control) {
  return reply([&] { return Json(run(source->get(), options->get(control)).members); });
}

char* firmnet_equilibrium(const PlainSource* source) {
  return reply([&] { return equilibrium_json(equilibrium(source->get())); });
}

char* firmnet_stability(const PlainSource* source, const char* cone, int eigenvalues, bool visited, bool sweep,
                        const char* critical, const PolledControl* control) {
  return reply([&] {
    const EngineThread thread(cancel_flag_of(control));
    return stability(Ensemble(load_experiment(source->get())), {cone, eigenvalues, visited, sweep, critical});
  });
}

char* firmnet_basins(const PlainSource* source, int starts, const Numbers* sizes, const PlainOptions* given,
                     PolledControl* control) {
  return reply([&] {
    warn_if_one_of_many("basins from Python");
    const RunOptions options = given->get(control);
    return conduct(*basins_study(as_resumed(load_experiment(source->get()), options),
                                 {starts, {sizes->first, sizes->first + sizes->count}}),
                   options);
  });
}

char* firmnet_rank(const PlainSource* source, bool search, bool by_sector, const PlainOptions* given,
                   PolledControl* control) {
  return reply([&] {
    warn_if_one_of_many("rank from Python");
    const RunOptions options = given->get(control);
    return conduct(*ranking_study(as_resumed(experiment_or_table(source->get()), options), {search, by_sector}),
                   options);
  });
}

char* firmnet_inspect(const char* file, Texts options) {
  return reply([&] { return inspect(reading_hints(file, strings_of(options))); });
}

// Sets `model`, and replies with its description.
char* firmnet_new_model(const PlainSource* source, Texts keys, Texts outputs, const PlainMachine* machine,
                        PreparedModel** model) {
  return reply([&] {
    auto made = std::make_unique<PreparedModel>(load_experiment(source->get()), strings_of(keys), strings_of(outputs),
                                                machine->get());
    Json description = describe(*made);
    *model = made.release();
    return description;
  });
}

void firmnet_delete_model(PreparedModel* model) { delete model; }

char* firmnet_run_model(PreparedModel* model, std::size_t points, const Numbers* theta, const Numbers* seeds,
                        const Numbers* result, PolledControl* control) {
  return reply([&] {
    return Json(model->run(points, {theta->first, theta->count}, {seeds->first, seeds->count},
                           {result->first, result->count}, control));
  });
}

}  // extern "C"

}  // namespace firmnet::bridge
