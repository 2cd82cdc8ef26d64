// Another maker's library, opened only when it is needed, so that one build runs with it and without.
#pragma once

#include <dlfcn.h>

#include <cstdlib>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace firmnet::kernels {

class SharedLibrary {
 public:
  // Opens the first of `names` that is in a folder of FIRMNET_LIBRARY_PATH, or else that the loader finds. It is never
  // closed. Throws std::runtime_error, with `remedy`. `shuns` is given each folder with its last slash.
  SharedLibrary(const std::vector<std::string>& names, const std::string& remedy, int scope = RTLD_LOCAL,
                const std::function<bool(const std::string&)>& shuns = {}) {
    std::string reason;
    for (const std::string& folder : folders()) {
      if (shuns && shuns(folder)) continue;
      for (const std::string& name : names) {
        handle_ = dlopen((folder + name).c_str(), RTLD_NOW | scope);
        if (handle_ != nullptr) return;
        const std::string error = dlerror();
        if (reason.empty() && !error.starts_with(folder + name + ": cannot open")) reason = error;
      }
      // A file that is there but does not load is the one that was meant, so no other takes its place.
      if (!reason.empty()) break;
    }
    throw std::runtime_error((reason.empty() ? names.at(0) + " was not found" : reason) + "; " + remedy);
  }

  template <class Function>
  Function* find(const char* name) const {
    void* const address = dlsym(handle_, name);
    if (address == nullptr) throw std::runtime_error(dlerror());
    return reinterpret_cast<Function*>(address);
  }

 private:
  static std::vector<std::string> folders() {
    const char* const given = std::getenv("FIRMNET_LIBRARY_PATH");
    std::vector<std::string> found(1);
    for (const char letter : std::string(given != nullptr ? given : "") + ':') {
      found.back() += letter == ':' ? '/' : letter;
      if (letter != ':') continue;
      if (found.back() == "/") found.pop_back();
      found.emplace_back();
    }
    return found;
  }

  void* handle_ = nullptr;
};

}  // namespace firmnet::kernels
