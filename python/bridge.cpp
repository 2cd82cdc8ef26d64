// The engine for the Python package, as C functions for ctypes, so that one build serves every version of Python.
// Each reply is JSON text, with a value and its warnings or with an error. firmnet/_core.py declares the same types.
#include <cstring>

#include "host/ensemble/unused.hpp"
#include "host/live/access.hpp"
#include "host/live/packing.hpp"
#include "host/loading/inputs.hpp"
#include "host/report/captions.hpp"
#include "host/results/tables.hpp"
#include "host/run/launcher.hpp"
#include "host/run/run.hpp"
#include "host/sources/inspect.hpp"
#include "host/studies/existence.hpp"
#include "host/studies/prepared.hpp"
#include "host/studies/registry.hpp"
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
  const char *instruction_set, *lanes, *cuda_path;

  [[nodiscard]] Machine get() const { return {backend, threads, instruction_set, lanes, cuda_path}; }
};

struct PlainOptions {
  const char* output;
  PlainMachine machine;
  const char* shard;
  bool resume, overwrite;

  [[nodiscard]] RunOptions get(Control* control) const {
    RunOptions options{output, machine.get(), 0, 1, resume, overwrite, control};
    read_shard(shard, options);
    return options;
  }
};

struct PlainStability {
  const char *cone, *critical, *matrix, *output;
  int eigenvalues, threads;
  bool visited, sweep, overwrite;

  [[nodiscard]] StabilityOptions get() const {
    return {cone, eigenvalues, visited, sweep, critical, matrix, threads, output, overwrite};
  }
};

struct Numbers {
  double* first;
  std::size_t count;
};

Json attempt(const Control* control, const std::function<Json()>& work) {
  const auto failure = [](const char* kind, const std::exception& error) {
    return Json{{"error", kind}, {"message", error.what()}};
  };
  try {
    const EngineThread thread(cancel_flag_of(control));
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
char* reply(const Control* control, const std::function<Json()>& work) noexcept {
  try {
    return strdup(to_text(attempt(control, work)).c_str());
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

// What the package needs to draw and to read a result, without parsing TOML again.
Json describe_axes(const Experiment& experiment) {
  Json axes = Json::array();
  for (const Axis& axis : experiment.axes) {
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

// With its files under the names of a result folder, from which what is pickled is made again.
Json describe(const Experiment& experiment) {
  const std::map<std::string, Path> copies = names_of_copies(experiment);
  Json files = Json::object();
  for (const auto& [key, file] : input_files(experiment)) files[copies.at(key).string()] = file.string();
  return {{"experiment", resolved_toml(experiment, copies)}, {"files", files}};
}

// A call that Ctrl-C has given up on may still be at work when the next comes.
struct SharedHerd : Herd {
  using Herd::Herd;
  std::mutex mutex;
  std::vector<double> offered;  // until the next call

  char* reply_to(const Control* control, const std::function<Json()>& work) {
    const std::lock_guard lock(mutex);
    return reply(control, work);
  }
  Json offer(std::vector<double> numbers, Json about) {
    offered = std::move(numbers);
    return {{"address", reinterpret_cast<std::uintptr_t>(offered.data())},
            {"count", offered.size()},
            {"about", std::move(about)}};
  }
};

extern "C" {

void firmnet_free(char* text) { std::free(text); }

char* firmnet_about() {
  return reply(nullptr, [] {
    Json colours;
    for (const Swatch& swatch : regime_legend()) colours[swatch.name] = swatch.colour;
    Json studies;
    for (const StudyKind& kind : study_kinds()) {
      Json& keys = studies[kind.name] = Json::object();
      for (const StudyKey& key : kind.keys) keys[key.name] = key.key;
    }
    return Json{{"version", version()},
                {"regime_colours", colours},
                {"depressed", {depressed_swatch().name, depressed_swatch().colour}},
                {"words", words_by_name()},
                {"studies", studies}};
  });
}

PolledControl* firmnet_new_control() { return new (std::nothrow) PolledControl; }
void firmnet_delete_control(PolledControl* control) { delete control; }
void firmnet_cancel(PolledControl* control) { control->cancel = true; }
char* firmnet_progress(PolledControl* control) {
  return reply(nullptr, [&] { return control->progress(); });
}

char* firmnet_axes(const char* folder) {
  return reply(nullptr, [&] { return describe_axes(StoredRun(folder).experiment); });
}

char* firmnet_run(const PlainSource* source, const PlainOptions* options, PolledControl* control) {
  return reply(control, [&] { return Json(run(source->get(), options->get(control)).members); });
}

char* firmnet_estimate(const PlainSource* source, const PlainOptions* options, PolledControl* control) {
  return reply(control, [&] { return Run(load_experiment(source->get()), options->get(control)).estimate(); });
}

char* firmnet_equilibrium(const PlainSource* source, bool sweep, const PolledControl* control) {
  return reply(control, [&] {
    if (!sweep) return equilibrium_json(equilibrium(source->get()));
    const Ensemble ensemble(read_inputs(load_experiment(source->get())));
    warn_of_unused(ensemble.experiment(), {Use::Command::Equilibrium});
    return existence_json(ensemble.experiment(), equilibrium_exists(ensemble));
  });
}

char* firmnet_stability(const PlainSource* source, const PlainStability* options, const PolledControl* control) {
  return reply(control,
               [&] { return stability(Ensemble(read_inputs(load_experiment(source->get()))), options->get()); });
}

char* firmnet_study(const char* name, const PlainSource* source, const char* own, const PlainOptions* given,
                    PolledControl* control) {
  return reply(control, [&] {
    const StudyKind& kind = study_named("study", name);
    const RunOptions options = given->get(control);
    if (options.shards == 1) warn_if_one_of_many(kind.name + " from Python");
    Json wanted = Json::parse(own);
    const bool is_dry = kind.can_be_estimated && wanted.value("dry_run", Json()) == true;
    if (kind.can_be_estimated) wanted.erase("dry_run");
    const std::unique_ptr<Study> study = kind.study(as_resumed(kind.load(source->get()), options), wanted);
    return is_dry ? estimate_of(*study, options) : conduct(*study, options);
  });
}

char* firmnet_inspect(const char* file, Texts options, const char* write, const PolledControl* control) {
  return reply(control, [&] {
    const Experiment hints = reading_hints(file, strings_of(options));
    Json report = inspect(hints);
    if (*write != '\0') write_new_file(write, starting_experiment(hints, report, write));
    return report;
  });
}

// Sets `model`, and replies with its description.
char* firmnet_new_model(const PlainSource* source, Texts keys, Texts outputs, const PlainMachine* machine,
                        PreparedModel** model, const PolledControl* control) {
  return reply(control, [&] {
    auto made = std::make_unique<PreparedModel>(load_experiment(source->get()), strings_of(keys), strings_of(outputs),
                                                machine->get());
    Json description = describe(made->experiment());
    description.update({{"columns", made->columns()}, {"steps", made->steps()}});
    *model = made.release();
    return description;
  });
}

void firmnet_delete_model(PreparedModel* model) { delete model; }

char* firmnet_run_model(PreparedModel* model, std::size_t points, const Numbers* theta, const Numbers* seeds,
                        const Numbers* result, PolledControl* control) {
  return reply(control, [&] {
    return Json(model->run(points, {theta->first, theta->count}, {seeds->first, seeds->count},
                           {result->first, result->count}, control));
  });
}

// Sets `herd`, with the experiment's members or else those that were packed, and replies with its description.
char* firmnet_new_herd(const PlainSource* source, const PlainMachine* machine, const char* packed,
                       const Numbers* numbers, SharedHerd** herd, PolledControl* control) {
  return reply(control, [&] {
    const bool is_new = *packed == '\0';
    auto made = std::make_unique<SharedHerd>(
        read_inputs(Herd::suited(load_experiment(source->get())), is_new ? Aim::Run : Aim::Describe), machine->get());
    const Experiment& experiment = made->ensemble().experiment();
    check_carried_names(experiment);
    made->backend().announce(control);
    is_new ? made->add_all_members() : unpack(*made, Json::parse(packed), {numbers->first, numbers->count});
    const Workload work = Workload::of(made->ensemble(), 1);
    Json description = describe(experiment);
    description.update({{"axes", describe_axes(experiment)},
                        {"backend", made->backend().name},
                        {"firms", made->ensemble().network(made->lives()[0].member.id)->names},
                        {"work", work.links + 10 * work.firms}});
    *herd = made.release();
    return description;
  });
}

void firmnet_delete_herd(SharedHerd* herd) { delete herd; }

char* firmnet_step_herd(SharedHerd* herd, double steps, PolledControl* control) {
  return herd->reply_to(control, [&] {
    herd->step(steps, control);
    return Json();
  });
}

char* firmnet_get_herd(SharedHerd* herd, const char* name, bool by_firm, const PolledControl* control) {
  return herd->reply_to(control, [&] {
    MemberArray array = get_numbers(*herd, name, by_firm);
    return herd->offer(std::move(array.numbers), array.columns);
  });
}

char* firmnet_put_herd(SharedHerd* herd, const char* name, const Numbers* values, std::size_t columns,
                       const PolledControl* control) {
  return herd->reply_to(control, [&] {
    put_numbers(*herd, name, {{values->first, values->first + values->count}, columns});
    return Json();
  });
}

char* firmnet_take_herd(SharedHerd* herd, const Numbers* indices, const PolledControl* control) {
  return herd->reply_to(control, [&] {
    herd->take({indices->first, indices->first + indices->count});
    return Json();
  });
}

std::size_t firmnet_size_of_herd(SharedHerd* herd) {
  const std::lock_guard lock(herd->mutex);
  return herd->lives().size();
}

char* firmnet_judge_herd(SharedHerd* herd, const PolledControl* control) {
  return herd->reply_to(control, [&] { return Json(members_table(*herd)); });
}

char* firmnet_pack_herd(SharedHerd* herd, const PolledControl* control) {
  return herd->reply_to(control, [&] {
    PackedHerd packed = pack(*herd);
    return herd->offer(std::move(packed.numbers), packed.description.dump());
  });
}

}  // extern "C"

}  // namespace firmnet::bridge
