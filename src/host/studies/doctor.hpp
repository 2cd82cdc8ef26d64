#pragma once

#include <string>

namespace firmnet {

struct Diagnosis {
  std::string text;
  bool healthy = true;  // having no GPU is no fault; one that disagrees with the CPU is
};

// Lists what is installed, and checks every back end that is present against another.
Diagnosis diagnose();

}  // namespace firmnet
