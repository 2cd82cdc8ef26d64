#include "host/surveys/event.hpp"

#include "host/support/messages.hpp"
#include "host/surveys/survey.hpp"

namespace firmnet {
namespace {

constexpr const char* event_rule = "event__holds";

std::string text_of(const Expression& event, int node) {
  const Excerpt span = event.nodes[node].span;
  return "(" + event.text.substr(span.begin, span.end - span.begin) + ")";
}

bool is_quantity(const Expression& event, int index) {
  const Node& node = event.nodes[index];
  const bool is_negative = node.kind == Node::Kind::Apply && node.operation == Operation::Negate;
  return is_negative ? is_quantity(event, node.operands[0]) : node.kind != Node::Kind::Number && node.name != "step";
}

// A formula that rises toward 0 as the event comes nearer.
std::string margin_of(const Expression& event, int index) {
  const Node& node = event.nodes[index];
  const auto [a, b, c] = node.operands;
  const Operation operation = node.kind == Node::Kind::Apply ? node.operation : Operation::Copy;
  // Luck brings no step nearer, so a test of the step only opens and shuts.
  if (operation >= Operation::Less && operation <= Operation::Unequal && !is_quantity(event, a) &&
      !is_quantity(event, b))
    return fmt::format("if({0}, {1}, -{1})", text_of(event, index), nearness_of_event / 10);
  switch (operation) {
    case Operation::Less:
    case Operation::LessOrEqual:
      return fmt::format("({} - {})", text_of(event, b), text_of(event, a));
    case Operation::And:
      return fmt::format("min({}, {})", margin_of(event, a), margin_of(event, b));
    case Operation::Or:
      return fmt::format("max({}, {})", margin_of(event, a), margin_of(event, b));
    case Operation::Equal:
      if (text_of(event, b) == "(not)") return fmt::format("(-{})", margin_of(event, a));
      return fmt::format("(-abs({} - {}))", text_of(event, a), text_of(event, b));
    default:
      event.refuse_at(
          node.span,
          "this does not say how near the event is. Compare a quantity with a threshold, as in output < 0.3");
  }
}

// The first side of a comparison that is no number and not the step; or else empty.
std::string quantity_of(const Expression& event, int index) {
  const Node& node = event.nodes[index];
  const bool joins = node.operation == Operation::And || node.operation == Operation::Or ||
                     text_of(event, node.operands[1]) == "(not)";
  for (const int side : {node.operands[0], node.operands[1]}) {
    const Excerpt span = event.nodes[side].span;
    std::string text = event.text.substr(span.begin, span.end - span.begin);
    if (!is_quantity(event, side)) continue;
    if (joins) text = quantity_of(event, side);
    if (!text.empty()) return text;
  }
  return "";
}

}  // namespace

Experiment with_event(Experiment experiment, const std::string& text) {
  const Expression event = parse_expression("event", text, "--event");
  if (const auto draw = std::ranges::find_if(event.nodes, &Node::stream); draw != event.nodes.end())
    event.refuse_at(draw->span, "an event cannot draw by itself. Give this a name under [rules], and use that");
  check_formula(experiment, text, "--event");
  add_rule(experiment, event_rule, text, "--event");
  const int whole = int(event.nodes.size()) - 1;
  const std::string margin = margin_of(event, whole);
  const std::string quantity = quantity_of(event, whole);
  add_rule(experiment, quantity_rule, quantity.empty() ? "output" : quantity, "--event");
  add_rule(experiment, nearness_rule,
           fmt::format("if({0}, {1}, if({2} > {3}[-1], min({2}, 0), {3}[-1]))", event_rule, nearness_of_event, margin,
                       nearness_rule),
           "--event");
  experiment.initial[nearness_rule] = {fmt::format("{}", -nearness_of_event), {"--event", true}};
  experiment.texts[Key::Until] = fmt::format("{} > 0", nearness_rule);
  experiment.lists[Key::Series] = {quantity_rule, nearness_rule};
  experiment.lists[Key::RecordMembers] = {"0"};
  return experiment;
}

}  // namespace firmnet
