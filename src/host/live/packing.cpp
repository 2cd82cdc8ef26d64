#include "host/live/packing.hpp"

#include "host/live/access.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

constexpr int herd_format = 1;

std::string checksum_of(std::span<const double> numbers) {
  return hash_of({reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes()});
}

}  // namespace

PackedHerd pack(Herd& herd) {
  herd.fetch(&Job::state_parts);
  PackedHerd packed{{{"format", herd_format}, {"fields", StateFields::current().text()}}, {}};
  const auto add = [&](const std::vector<double>& run) {
    packed.numbers.push_back(double(run.size()));
    packed.numbers.insert(packed.numbers.end(), run.begin(), run.end());
  };
  Json members = Json::array();
  for (const Life& life : herd.lives()) {
    Json& entry = members.emplace_back(Json{{"member", life.member.id},
                                            {"fault", life.fault},
                                            {"reached", life.reached},
                                            {"born", life.born},
                                            {"changed", life.changed},
                                            {"keys", Json::array()}});
    if (!life.fault.empty()) continue;
    for (const auto& [name, values] : life.put_keys) {
      entry["keys"].push_back(name);
      add(values.spelled_out(1));
    }
    const Prints prints = Prints::of(herd.ensemble().experiment(), life.member);
    add(State::of(life.older, prints).numbers);
    add(State::of(life, prints).numbers);
  }
  packed.description["members"] = std::move(members);
  packed.description["checksum"] = checksum_of(packed.numbers);
  return packed;
}

void unpack(Herd& herd, const Json& description, std::span<const double> numbers) {
  const auto require = [](bool holds) {
    if (!holds)
      refuse("the pickled ensemble is damaged, or from a later release. Copy it again, or use a newer firmnet");
  };
  require(description.value("format", 0) == herd_format && description.value("checksum", "") == checksum_of(numbers));
  const auto next = [&] {
    require(!numbers.empty() && numbers[0] >= 0 && numbers[0] < double(numbers.size()));
    const std::span<const double> run = numbers.subspan(1, std::size_t(numbers[0]));
    numbers = numbers.subspan(1 + run.size());
    return std::vector<double>(run.begin(), run.end());
  };
  const StateFields fields = StateFields::parse(description.at("fields").get<std::string>());
  std::vector<Life> lives;
  for (const Json& entry : description.at("members")) {
    stop_if_cancelled();
    Life& life =
        lives.emplace_back(Life{{}, entry.at("fault"), entry.at("reached"), entry.at("born"), entry.at("changed")});
    life.member.id = entry.at("member");
    for (const Json& name : entry.at("keys")) life.put_keys.emplace_back(name.get<std::string>(), next());
    life.member.settings = settings_after(herd.ensemble().experiment(), life);
    if (!life.fault.empty()) continue;
    for (Job* kept : {&life.older, &life.newer}) {
      const State state = State::from_stored(next(), fields).value_or(State());
      require(!state.numbers.empty());
      herd.rebuild(life, life.member.settings, state);
      *kept = life;
    }
  }
  require(!lives.empty());
  herd.replace(std::move(lives));
}

}  // namespace firmnet
