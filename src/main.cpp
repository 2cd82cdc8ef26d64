#include "firmnet/firmnet.hpp"

int main(int argc, char** argv) { return firmnet::run_command_line(argc, argv); }
