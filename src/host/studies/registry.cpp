#include "host/studies/registry.hpp"

#include "host/support/messages.hpp"

// A study's own file defines NAME_kind().
#define FIRMNET_STUDY(name)         \
  [] {                              \
    extern StudyKind name##_kind(); \
    return name##_kind();           \
  }()

namespace firmnet {

const std::vector<StudyKind>& study_kinds() {
  static const std::vector<StudyKind> kinds{
      FIRMNET_STUDY(basins),  //
      FIRMNET_STUDY(rank),
#ifndef FIRMNET_QUICK
      FIRMNET_STUDY(attractors), FIRMNET_STUDY(tipping), FIRMNET_STUDY(odds),
      FIRMNET_STUDY(border),     FIRMNET_STUDY(bursts),
#endif
  };
  return kinds;
}

const StudyKind& study_named(const std::string& place, const std::string& name) {
  std::vector<std::string> names;
  for (const StudyKind& kind : study_kinds()) {
    if (kind.name == name) return kind;
    names.push_back(kind.name);
  }
  refuse("{}: \"{}\" is no study of this release. There are {}", place, name, list_of(names));
}

std::unique_ptr<Study> StudyKind::study(Experiment experiment, const Json& given) const {
  Json all = Json::object();
  std::vector<std::string> names;
  for (const StudyOption& option : options) {
    const Json& usual = option.otherwise;
    const Json& value = all[names.emplace_back(option.name)] = given.contains(option.name) ? given[option.name] : usual;
    const auto require = [&](bool holds, const std::string& wanted) {
      if (!holds)
        refuse("{}: {} is not {}. Give {}", option.name, value.dump(), wanted, "one, such as " + usual.dump());
    };
    if (usual.is_boolean()) require(value.is_boolean(), "true or false");
    if (usual.is_number_float()) require(value.is_number(), "a number");
    if (usual.is_array())
      require(value.is_array() && std::ranges::all_of(value, &Json::is_number), "a list of numbers");
    if (usual.is_string()) require(value.is_string(), "text");
    if (!option.choices.empty() && std::ranges::count(option.choices, value.get<std::string>()) == 0)
      refuse("{}: {} is unknown. Give \"{}\"", option.name, value.dump(), fmt::join(option.choices, "\" or \""));
    if (!usual.is_number_integer()) continue;
    if (value.is_number() && std::abs(value.get<double>()) > std::numeric_limits<int>::max())
      refuse("{}: {} is out of range. Give a smaller number", option.name, value.dump());
    require(value.is_number_integer(), "a whole number");
  }
  for (const auto& option : given.items()) {
    if (!all.contains(option.key())) refuse("{} has no option \"{}\". It has {}", name, option.key(), list_of(names));
  }
  return make(std::move(experiment), all);
}

}  // namespace firmnet
