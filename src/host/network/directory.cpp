#include "host/network/directory.hpp"

#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/decode.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {

const std::vector<int>& Directory::look_up(Spelling spelling, const std::string& name) const {
  static const std::vector<int> nobody;
  const std::vector<std::string>& names =
      *std::array{&network_.names,        &network_.names,   &network_.names,  &network_.other_names,
                  &network_.descriptions, &network_.sectors, &network_.regions}[spelling];
  if (names.empty()) return nobody;
  const auto key = [&](const std::string& text) {
    return spelling == Exact ? text : spelling == Normal ? normalised(text) : canonical_name(text);
  };
  Index& index = indices_[spelling];
  std::call_once(is_indexed_[spelling], [&] {
    for (int firm = 0; firm < int(names.size()); ++firm) {
      if (!names[firm].empty()) index[key(names[firm])].push_back(firm);
    }
  });
  const auto found = index.find(key(name));
  return found == index.end() ? nobody : found->second;
}

int Directory::firm_or_none(const std::string& name, Spelling last) const {
  for (int spelling = Exact; spelling <= last; ++spelling) {
    const std::vector<int>& found = look_up(Spelling(spelling), name);
    if (found.size() == 1 || (!found.empty() && spelling <= Normal)) return found[0];
  }
  return -1;
}

void Directory::refuse_unknown(const std::string& place, const std::string& name) const {
  std::vector<std::string> known = network_.names;
  for (const auto* list : {&network_.descriptions, &network_.sectors, &network_.regions})
    known.insert(known.end(), list->begin(), list->end());
  std::erase(known, "");
  refuse_member(place, "the network has no firm \"{}\". Did you mean \"{}\"?", name, nearest(name, known));
}

int Directory::firm(const std::string& place, const std::string& name) const {
  const int found = firm_or_none(name, Description);
  if (found < 0) refuse_unknown(place, name);
  return found;
}

std::vector<int> Directory::firm_or_group(const std::string& place, const std::string& name) const {
  const int exact = firm_or_none(name, Exact);
  const std::vector<int>& sector = look_up(Sector, name);
  const std::vector<int>& region = look_up(Region, name);
  const int own = exact >= 0 || !sector.empty() ? exact : firm_or_none(name, Description);
  std::vector<int> taken = own >= 0 ? std::vector{own} : !sector.empty() ? sector : region;
  if (taken.empty()) refuse_unknown(place, name);
  for (const auto& [kind, other] : {std::pair("sector", &sector), {"region", &region}}) {
    if (other->empty() || *other == taken) continue;
    warn(
        "some names that are given as firms are both a {0} and a {1}, and mean the {0}. For a {1}, use the column "
        "\"{1}\" of a scenario, or `{1}s` in a [[shock]]",
        own >= 0 ? "firm" : "sector", kind);
  }
  return taken;
}

// A firm with no sector is one by itself, and so is each line of a table.
std::vector<int> Directory::group(const std::string& place, Spelling kind, const std::string& name) const {
  if (const std::vector<int>& found = look_up(kind, name); !found.empty()) return found;
  const char* const what = kind == Sector ? "sector" : "region";
  const std::vector<std::string>& all = kind == Sector ? network_.sectors : network_.regions;
  const int own = firm_or_none(name, Description);
  if (kind == Sector && own >= 0 && (all.empty() || all[own].empty() || !network_.descriptions.empty())) return {own};
  if (kind == Sector && all.empty()) refuse_unknown(place, name);
  const auto known = those(all, [](const std::string& label) { return !label.empty(); });
  if (known.empty())
    refuse_member(place, "the network has no {0}s, so none is \"{1}\". Add the column \"{0}\" to network.firms_file",
                  what, name);
  refuse_member(place, "the network has no {} \"{}\". Did you mean \"{}\"?{}", what, name, nearest(name, known),
                own >= 0 ? " To hit the firm of that name, give it as a firm" : "");
}

std::vector<int> Directory::select(const std::string& place, const Choice& choice) const {
  const auto all_of = [](const std::vector<std::string>& names, const auto& find) {
    std::vector<int> firms;
    for (const std::string& name : names) std::ranges::copy(find(name), std::back_inserter(firms));
    std::ranges::sort(firms);
    firms.erase(std::unique(firms.begin(), firms.end()), firms.end());
    return firms;
  };
  std::vector<int> firms = all_of(choice.firms, [&](const std::string& name) { return firm_or_group(place, name); });
  const bool is_one_firm = choice.firms.size() == 1 && firm_or_none(choice.firms[0], Exact) >= 0;
  for (const auto& [own_kind, names] : {std::pair(Sector, &choice.sectors), {Region, &choice.regions}}) {
    const Spelling kind = own_kind;
    if (names->empty()) continue;
    // Beside one firm, a sector or a region only describes it.
    if (is_one_firm) {
      const std::vector<std::string>& all = kind == Sector ? network_.sectors : network_.regions;
      const auto has_it = [&](const std::string& name) {
        return canonical_name(name) == canonical_name(all[firms[0]]);
      };
      if (!all.empty() && std::ranges::none_of(*names, has_it))
        warn("some shocks name a firm and a {} that it is not in. They hit the firm",
             kind == Sector ? "sector" : "region");
      continue;
    }
    const std::vector<int> within = all_of(*names, [&](const std::string& name) { return group(place, kind, name); });
    if (firms.empty()) firms = within;
    std::erase_if(firms, [&](int own) { return !std::ranges::binary_search(within, own); });
    if (firms.empty())
      refuse_member(place, "none of the firms that it names is in \"{}\". Correct it, or remove the shock",
                    list_of(*names));
  }
  return firms;
}

FirmSet Directory::chosen(const std::string& place, const Choice& choice) const {
  if (choice.found || choice.is_everyone()) return choice.found;
  std::string key;
  for (const auto* names : {&choice.firms, &choice.sectors, &choice.regions}) {
    for (const std::string& name : *names) (key += name) += '\0';
    key += '\1';
  }
  const std::lock_guard lock(mutex_);
  FirmSet& known = choices_[key];
  if (!known) known = std::make_shared<const std::vector<int>>(select(place, choice));
  return known;
}

FirmSet Directory::firms(const std::string& place, const std::string& name) const { return chosen(place, {{name}}); }

}  // namespace firmnet
