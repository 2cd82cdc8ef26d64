#include "host/ensemble/noise_path.hpp"

#include "host/support/messages.hpp"

namespace firmnet {

std::string DrawSource::header(const std::string& firm) const {
  return !of_firms ? name : purpose == kernels::Purpose::Noise ? firm : name + ":" + firm;
}

std::vector<DrawSource> draw_sources(const Member& member) {
  std::vector<DrawSource> sources;
  int columns = 0;
  const auto add = [&](std::string name, kernels::Purpose purpose, bool of_firms, bool is_uniform) {
    sources.push_back({std::move(name), purpose, of_firms, is_uniform, columns, of_firms ? member.firms() : 1});
    columns += sources.back().columns;
  };
  if (member.settings[Key::NoiseSize] > 0)
    add("noise", kernels::Purpose::Noise, !member.settings.on(Key::NoiseCommon), false);
  if (!member.rules) return sources;
  for (const Symbol& symbol : member.rules->book.symbols) {
    for (const Expression* formula : {&symbol.initial, &symbol.rule}) {
      int count = 0;
      for (const Node& node : formula->nodes) {
        if (symbol.is_needed && node.stream != 0)
          add(fmt::format("{}#{}", formula->label, ++count), kernels::Purpose(node.stream),
              node.kind == Node::Kind::Draw, node.operation == Operation::Uniform);
      }
    }
  }
  return sources;
}

int NoisePath::append_to(std::vector<double>& cells) const {
  // A vector's lanes past the last firm read on.
  constexpr std::size_t spare_cells = 64;
  const std::size_t first = cells.size();
  const std::size_t table = first + int(kernels::PathEntry::Count) + sources.size() * int(kernels::StreamEntry::Count);
  cells.reserve(table + draws.size() + spare_cells);
  cells.insert(cells.end(), {double(first_step), double(steps()), double(width()), double(sources.size())});
  for (const DrawSource& source : sources) {
    const auto purpose = unsigned(source.purpose);
    cells.insert(cells.end(), {double(purpose >> 16), double(purpose & 0xFFFF), double(table + source.first_column)});
  }
  cells.insert(cells.end(), draws.begin(), draws.end());
  cells.resize(cells.size() + spare_cells);
  if (std::int64_t(cells.size()) > limits::f32_steps)
    refuse_member("noise.file", "the path and the shocks have over {} numbers. Use fewer", limits::f32_steps);
  return int(first);
}

double given_or(const Member& member, kernels::Purpose purpose, int index, int step, double drawn) {
  const NoisePath* const path = member.noise_path.get();
  if (path == nullptr || step < path->first_step || step - path->first_step >= path->steps()) return drawn;
  const auto source = std::ranges::find(path->sources, purpose, &DrawSource::purpose);
  if (source == path->sources.end()) return drawn;
  const double given = path->draws[std::size_t(step - path->first_step) * path->width() + source->first_column +
                                   (source->of_firms ? index : 0)];
  return std::isnan(given) ? drawn : given;
}

double noise_draw(const Member& member, int firm, int step) {
  const int index = member.settings.on(Key::NoiseCommon) ? 0 : firm;
  return given_or(member, kernels::Purpose::Noise, index, step,
                  kernels::normal_draw(member.noise_key(), kernels::Purpose::Noise, index, step));
}

}  // namespace firmnet
