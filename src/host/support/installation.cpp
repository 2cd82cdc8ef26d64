#include "host/support/installation.hpp"

#include <dlfcn.h>

#include <cstdlib>

namespace firmnet {
namespace {

Path locate_library() {
  Dl_info info{};
  dladdr(reinterpret_cast<const void*>(&locate_library), &info);
  return std::filesystem::weakly_canonical(info.dli_fname).parent_path();
}

// Found at load time, since the loader's path may be relative to a working directory that later changes.
const Path library_folder = locate_library();

}  // namespace

const char* version() { return FIRMNET_VERSION; }

Path configs_folder() { return library_folder.parent_path() / "share" / "firmnet" / "configs"; }

bool has_module(const std::string& name) { return std::filesystem::exists(library_folder / ("lib" + name + ".so")); }

const void* load_module(const std::string& name, const char* override, const char* if_absent,
                        const std::string& entry_name) {
  const char* chosen = std::getenv(override);
  const Path path = chosen != nullptr ? Path(chosen) : library_folder / ("lib" + name + ".so");
  if (chosen == nullptr && !has_module(name)) throw std::runtime_error(if_absent);
  // Open MPI's plug-ins need its symbols to be global.
  void* library = dlopen(path.c_str(), RTLD_NOW | (name == "firmnet_mpi" ? RTLD_GLOBAL : RTLD_LOCAL));
  void* entry =
      library != nullptr ? dlsym(library, ((entry_name.empty() ? name : entry_name) + "_module").c_str()) : nullptr;
  if (entry == nullptr) throw std::runtime_error(dlerror());
  return reinterpret_cast<const void* (*)()>(entry)();
}

}  // namespace firmnet
