#include "host/experiment/includes.hpp"

#include <set>

#include "host/experiment/ready_sets.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

class Includer {
 public:
  explicit Includer(std::deque<toml::table>& documents) : documents_(documents) {}

  std::vector<Included> found;

  void add(const Entry& list) {
    for (const Entry& item : list.items()) {
      if (!item.text().empty()) add_file(item);
    }
  }

 private:
  // A ready set comes before a file of the same name, which "./" asks for.
  void add_file(const Entry& item) {
    const bool is_ready_made = has(ready_sets(), item.text());
    const Path file = is_ready_made ? ready_set_file(item.text()) : item.path();
    if (!is_present(file)) {
      refuse("{}: \"{}\" is neither a file nor a ready set. Did you mean \"{}\"? The sets are {}", item.place,
             item.text(), nearest(item.text(), ready_sets()), list_of(ready_sets(), 20));
    }
    const std::string identity = std::filesystem::weakly_canonical(file).string();
    if (has(open_, identity)) refuse("{}: {} includes itself. Remove this include", item.place, file.string());
    if (!seen_.insert(identity).second) return;
    if (int(open_.size()) >= limits::nesting || int(seen_.size()) > limits::includes) {
      refuse("{}: includes pass the limit of {} files, or of {} within one another. Join some", item.place,
             limits::includes, limits::nesting);
    }
    const std::string source = is_ready_made ? "the ready set " + item.text() : file.string();
    const Entry root{&documents_.emplace_back(parse_toml(read_file(file, limits::experiment_bytes), source)), "",
                     source, file.parent_path(), false};
    open_.push_back(identity);
    if (const std::optional<Entry> inner = include_entry(root)) add(*inner);
    open_.pop_back();
    found.push_back({root, is_ready_made});
  }

  std::deque<toml::table>& documents_;
  std::vector<std::string> open_;
  std::set<std::string> seen_;
};

}  // namespace

Path ready_set_file(const std::string& name) { return configs_folder() / "rules" / (name + ".toml"); }

std::vector<std::string> ready_sets() {
  std::vector<std::string> names;
  std::error_code error;
  for (const auto& file : std::filesystem::directory_iterator(configs_folder() / "rules", error)) {
    if (file.path().extension() == ".toml") names.push_back(file.path().stem().string());
  }
  std::ranges::sort(names);
  return names;
}

std::vector<Included> read_includes(const Entry& list, std::deque<toml::table>& documents) {
  Includer includer(documents);
  includer.add(list);
  return std::move(includer.found);
}

std::optional<Entry> include_entry(const Entry& root) {
  for (const Entry& child : root.children()) {
    if (child.name == "include") return child;
  }
  return std::nullopt;
}

}  // namespace firmnet
