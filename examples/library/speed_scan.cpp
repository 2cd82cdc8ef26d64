// Prints what becomes of the paper's economy at four speeds of adjustment.
#include <firmnet/firmnet.hpp>
#include <iostream>

int main() {
  firmnet::Source source;
  source.text = R"(
[[sweep]]
key = "model.speed"
values = [0.05, 0.25, 0.45, 0.8]
)";
  try {
    for (const firmnet::MemberResult& member : firmnet::simulate(source)) {
      std::cout << member.regime << " after " << member.features.at("steps_run") << " steps\n";
    }
  } catch (const firmnet::InputError& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
