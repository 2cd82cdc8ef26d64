
#include "host/sources/lists.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/xml.hpp"

namespace firmnet {

Network parse_graphml(const std::string& bytes, const std::string& file, const Experiment& hints) {
  const std::string weight_name =
      hints.mentions(Key::WeightColumn) ? canonical_name(hints.text(Key::WeightColumn)) : "weight";
  const std::map<std::string, double Edge::*> wanted{{weight_name, &Edge::weight},
                                                     {"share", &Edge::share},
                                                     {"stock", &Edge::stock},
                                                     {"criticality", &Edge::criticality}};
  std::map<std::string, double Edge::*, std::less<>> member_of_key;
  EdgeCollector collector(hints);
  Edge defaults{0, 0};
  Edge edge{0, 0};
  double Edge::*member = nullptr;
  bool directed_by_default = true;
  bool directed = true;
  bool in_edge = false;
  int graphs = 0;
  const XmlReader* position = nullptr;

  const auto open = [&](std::string_view name, const XmlAttributes& attributes) {
    if (name == "key") {
      const auto found = wanted.find(canonical_name(attributes["attr.name"]));
      member = found != wanted.end() && attributes["for"] != "node" ? found->second : nullptr;
      member_of_key[std::string(attributes["id"])] = member;
      if (member == nullptr && attributes["for"] == "edge")
        warn("{}: the links' attribute \"{}\" is not used", file, attributes["attr.name"]);
      if (attributes["for"] == "node" && !attributes["attr.name"].empty())
        warn("{}: the firms' attribute \"{}\" is not used. Per-firm values go in network.firms_file", file,
             attributes["attr.name"]);
    } else if (name == "graph") {
      if (++graphs > 1) refuse("{}: a second graph starts here. Save one graph a file", position->place());
      directed_by_default = attributes["edgedefault"] != "undirected";
    } else if (name == "node") {
      collector.firm(attributes["id"]);
    } else if (name == "edge") {
      if (attributes["source"].empty() || attributes["target"].empty())
        refuse("{}: an edge needs a source and a target. Add the other", position->place());
      edge = defaults;
      edge.supplier = collector.firm(attributes["source"]);
      edge.buyer = collector.firm(attributes["target"]);
      if (hints.settings.on(Key::Transpose)) std::swap(edge.supplier, edge.buyer);
      directed = attributes["directed"].empty() ? directed_by_default : attributes.is_true("directed");
      in_edge = true;
    } else if (name == "hyperedge") {
      refuse("{}: a hyperedge does not say who supplies whom. Write it as edges", position->place());
    } else if (name == "data") {
      member = in_edge ? member_of_key[std::string(attributes["key"])] : nullptr;
    }
  };
  const auto close = [&](std::string_view name, const std::string& text) {
    if ((name == "data" || name == "default") && member != nullptr) {
      const std::optional<double> value = parse_number(text);
      if (!value) refuse("{}: \"{}\" is not a number. Correct it", position->place(), text.substr(0, 60));
      // Through a reference: GCC 12 applies .* to a copy of a conditional expression.
      Edge& owner = name == "data" ? edge : defaults;
      owner.*member = *value;
    } else if (name == "edge") {
      const auto place = [&] { return position->place(); };
      collector.add(edge, position->line(), place);
      std::swap(edge.supplier, edge.buyer);
      if (!directed && edge.supplier != edge.buyer) collector.add(edge, position->line(), place);
      in_edge = false;
    }
  };
  XmlReader reader(file, open, close);
  position = &reader;
  reader.feed(bytes, true);
  const bool has_weights = has(member_of_key, &Edge::weight, &decltype(member_of_key)::value_type::second);
  if (hints.mentions(Key::WeightColumn) && !has_weights)
    refuse("{}: links have no attribute \"{}\". Correct {}", file, weight_name, option_name(Key::WeightColumn));
  return collector.finish(file);
}

}  // namespace firmnet
