#include "host/loading/noise_file.hpp"

#include <set>

#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"
#include "host/text/records.hpp"

namespace firmnet {
namespace {

class NoiseFile {
 public:
  explicit NoiseFile(const Grid& grid) : file_(grid.file) {
    const int header = find_header(grid, [](const auto& names) { return has(names, "step"); });
    if (header < 0)
      refuse("{}: has no column \"step\". Add a header with step, and then a column for each firm", grid.place(0));
    const Records records(grid, header, true);
    const int step = records.column("step");
    const int path = records.column("path");
    has_numbers_ = path >= 0;
    std::vector<int> columns;
    for (int column = 0; column < int(records.names.size()); ++column) {
      if (column == step || column == path) continue;
      if (records.names[column].empty() && !records.has_values(column)) continue;
      if (records.names[column].empty())
        refuse("{}: this column has no name. Name its firm, or remove it", grid.place(header, column));
      columns.push_back(column);
      headers_.push_back({std::string(grid.cell(header, column)), grid.place(header, column)});
    }
    if (columns.empty()) refuse("{}: has no column of draws. Add one for each firm", grid.place(header));
    for (const int row : records.rows) {
      const auto whole = [&](int column, const char* name) {
        const double value = records.number(row, column);
        check_value(grid.place(row, column), name, {0, 2 * limits::steps}, true, value);
        return int(value);
      };
      const auto [draws, is_new] = paths_[has_numbers_ ? whole(path, "path") : 0].try_emplace(whole(step, "step"));
      if (!is_new)
        refuse("{}: step {} is given twice. Remove one, or number the paths in a column \"path\"", grid.place(row),
               draws->first);
      for (const int column : columns) {
        if (std::isinf(draws->second.emplace_back(records.number(row, column))))
          refuse("{}: this draw is infinite. Give a number, or leave it empty", grid.place(row, column));
      }
    }
  }

  std::shared_ptr<const NoisePath> path_for(const Member& member) {
    const auto found = paths_.find(has_numbers_ ? member.settings[Key::NoiseDraw] : 0);
    if (found == paths_.end())
      refuse_member(file_, "noise.file has no path {}. Set noise.draw to one of its paths, from {} to {}",
                    member.settings[Key::NoiseDraw], paths_.begin()->first, paths_.rbegin()->first);
    const std::shared_ptr<const Network>& network = member.technique().network;
    const std::string identity = identity_of(network.get(), found->first, member.settings[Key::NoiseSize] > 0,
                                             member.settings[Key::NoiseCommon]);
    return made_.get(identity, found->second.size() * headers_.size(), [&] {
      return std::make_shared<const Made>(Made{spelled_out(member, found->second), network});
    });
  }

 private:
  using Rows = std::map<int, std::vector<double>>;  // by step
  struct Header {
    std::string text, place;
  };
  struct Made : NoisePath {
    std::shared_ptr<const Network> network;  // whose address is in its key
  };

  // Its source, and its column in a path.
  static std::pair<const DrawSource*, int> find(const Header& header, const NoisePath& path, const Network& network,
                                                const Directory& directory) {
    const std::string& text = header.text;
    for (const DrawSource& source : path.sources) {
      if (!source.of_firms && text == source.name) return {&source, source.first_column};
      if (source.of_firms && text.starts_with(source.name + ":"))
        return {&source, source.first_column + directory.firm(header.place, text.substr(source.name.size() + 1))};
    }
    const std::size_t mark = text.find('#');
    if (mark != 0 && mark != std::string::npos && !has(network.names, text)) {
      const auto names = each(path.sources, [&](const DrawSource& source) { return source.header("FIRM"); });
      refuse_member(header.place, "no formula that runs has the draw \"{}\". Remove it{}", text,
                    names.empty() ? "" : ", or use " + list_of(names));
    }
    if (path.sources.empty() || path.sources[0].purpose != kernels::Purpose::Noise)
      refuse_member(header.place, "noise.size is 0, and would multiply these draws away. Set noise.size");
    if (!path.sources[0].of_firms)
      refuse_member(header.place, "with noise.common, all firms have one draw. Give one column, named \"noise\"");
    if (text == "noise" && !has(network.names, text))
      refuse_member(header.place, "each firm has noise of its own. Give a column for each, or set noise.common = true");
    if (mark != 0 || has(network.names, text)) return {path.sources.data(), directory.firm(header.place, text)};
    const double place = parse_number(text.substr(1)).value_or(0);
    if (place < 1 || place > network.firms() || place != std::floor(place))
      refuse_member(header.place, "there is no firm {}. They count from #1 to #{}", text, network.firms());
    return {path.sources.data(), int(place) - 1};
  }

  [[nodiscard]] NoisePath spelled_out(const Member& member, const Rows& rows) const {
    NoisePath path{draw_sources(member), rows.begin()->first, {}};
    const Network& network = *member.technique().network;
    const Directory directory(network);
    const auto places = each(headers_, [&](const Header& own) { return find(own, path, network, directory); });
    const double numbers = (double(rows.rbegin()->first) - path.first_step + 1) * path.width();
    if (numbers > limits::path_draws)
      refuse_member(file_, "steps {} to {} take {} draws, and the limit is {}. Give fewer steps", path.first_step,
                    rows.rbegin()->first, numbers, limits::path_draws);
    path.draws.assign(std::size_t(numbers), not_a_number);
    std::set<int> filled;
    for (std::size_t k = 0; k < places.size(); ++k) {
      const auto [source, column] = places[k];
      if (!filled.insert(column).second)
        refuse_member(headers_[k].place, "another column has the draws of \"{}\" too. Remove one", headers_[k].text);
      for (const auto& [step, draws] : rows) {
        if (source->is_uniform && (draws[k] < 0 || draws[k] > 1))
          refuse_member(headers_[k].place, "the uniform draw of step {} is {}. Give one from 0 to 1", step, draws[k]);
        path.draws[std::size_t(step - path.first_step) * path.width() + column] = draws[k];
      }
    }
    if (int(filled.size()) < path.width())
      warn("{}: has {} of the {} draws of a step, and the others are random", file_, filled.size(), path.width());
    return path;
  }

  std::string file_;
  bool has_numbers_ = false;
  std::vector<Header> headers_;
  std::map<double, Rows> paths_;
  Cache<Made> made_;
};

}  // namespace

NoisePaths read_noise_file(const Grid& grid) {
  return [file = std::make_shared<NoiseFile>(grid)](const Member& member) { return file->path_for(member); };
}

}  // namespace firmnet
