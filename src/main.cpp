#include <malloc.h>

#include "firmnet/firmnet.hpp"

int main(int argc, char** argv) {
  // Members come and go by the thousand. Memory that went back to the system between them would be faulted in again.
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
  mallopt(M_TOP_PAD, 4 << 20);
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  return firmnet::run_command_line(argc, argv);
}
