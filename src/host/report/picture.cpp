#include "host/report/picture.hpp"

#include "host/report/canvas.hpp"
#include "host/report/captions.hpp"

namespace firmnet {

std::string to_svg(const Picture& picture) {
  return std::visit([](const auto& figure) { return to_svg(figure); }, picture.figure);
}

Json to_json(const Picture& picture) {
  Json made;
  made["kind"] = picture.kind;
  if (const Chart* chart = std::get_if<Chart>(&picture.figure)) {
    constexpr std::array styles{"line", "faint", "dashed", "arrows", "points", "band", "solid"};
    made["title"] = chart->title;
    made["is_round"] = chart->is_round;
    for (const auto& [side, axis] : {std::pair("x", &chart->x), {"y", &chart->y}})
      made[side] = {{"label", in_words(axis->label)}, {"log", axis->log}};
    Json& curves = made["curves"] = Json::array();
    for (const Curve& curve : chart->curves) {
      curves.push_back({{"name", curve.name},
                        {"style", styles.at(std::size_t(curve.style))},
                        {"colour", curve.colour},
                        {"x", curve.x},
                        {"y", curve.y},
                        {"upper", curve.upper},
                        {"sizes", curve.sizes},
                        {"labels", curve.labels}});
    }
  } else if (const Map* map = std::get_if<Map>(&picture.figure)) {
    made["title"] = map->title;
    for (const auto& [side, axis] : {std::pair("x", &map->x), {"y", &map->y}}) {
      made[side] = {{"label", in_words(axis->label)}, {"cells", axis->texts.size()}};
      for (const Tick& tick : ticks_of(*axis)) made[side]["ticks"].push_back({tick.position, tick.label});
    }
    for (const MapCell& cell : map->cells) made["cells"].push_back(cell.kind);
    for (const Swatch& swatch : map->legend) made["legend"].push_back({swatch.name, swatch.colour});
  } else {
    const auto& bars = std::get<BarChart>(picture.figure);
    made["title"] = bars.title;
    made["axis"] = bars.axis;
    made["bars"] = Json::array();
    for (const Bar& bar : bars.bars) made["bars"].push_back({bar.label, bar.value, bar.note, bar.colour});
  }
  return made;
}

}  // namespace firmnet
