#include "host/report/captions.hpp"

namespace firmnet {

const std::map<std::string, std::string>& words_by_name() {
  static const std::map<std::string, std::string> words = [] {
    constexpr const char* pairs[][2] = {{"network.firms", "number of firms"},
                                        {"network.degree", "suppliers a firm"},
                                        {"network.in_exponent", "tail of suppliers"},
                                        {"network.out_exponent", "tail of customers"},
                                        {"network.groups", "modules or layers"},
                                        {"network.mixing", "links that go anywhere"},
                                        {"network.sectors", "number of sectors"},
                                        {"model.weight", "input need"},
                                        {"model.share", "an input's CES weight"},
                                        {"model.labour", "labour need"},
                                        {"model.labour_share", "labour's CES weight"},
                                        {"model.z", "productivity"},
                                        {"model.epsilon", "margin of productivity"},
                                        {"model.productivity", "factor on productivity"},
                                        {"model.q", "substitution"},
                                        {"model.b", "returns to scale"},
                                        {"model.speed", "speed of adjustment"},
                                        {"model.alpha", "price reaction to surplus"},
                                        {"model.alpha_prime", "price reaction to profit"},
                                        {"model.beta", "output reaction to profit"},
                                        {"model.beta_prime", "output reaction to surplus"},
                                        {"model.beta_prime_ratio", "relative reaction to surplus"},
                                        {"model.sigma", "perishability"},
                                        {"model.omega", "wage reaction"},
                                        {"model.omega_prime", "consumer confidence"},
                                        {"model.theta", "preferences"},
                                        {"model.phi", "Frisch index"},
                                        {"model.labour_scale", "size of the workforce"},
                                        {"model.work_aversion", "aversion to work"},
                                        {"model.lambda", "weight of orders in forecasts"},
                                        {"model.nu", "inertia of the household"},
                                        {"model.spend_fraction", "share of budget spent"},
                                        {"model.interest", "return on savings"},
                                        {"model.cover", "steps of inputs held"},
                                        {"model.refill", "steps to refill"},
                                        {"model.criticality", "output that needs an input"},
                                        {"model.switching", "switching of suppliers"},
                                        {"model.restart", "level of a restart"},
                                        {"start.size", "size of the start"},
                                        {"start.price", "first change of prices in wages"},
                                        {"start.level", "first change of levels"},
                                        {"start.target", "first change of targets"},
                                        {"start.savings", "first savings"},
                                        {"noise.size", "size of noise"},
                                        {"noise.memory", "memory of noise"},
                                        {"noise.correlation_time", "memory of noise"},
                                        {"scenario.scale", "scale of the scenario"},
                                        {"shock.size", "size of the shock"},
                                        {"shock.start", "first step of the shock"},
                                        {"shock.duration", "length of the shock"},
                                        {"shock.recovery", "time to fade"},
                                        {"price", "prices, in wages"},
                                        {"next_price", "prices, in wages"},
                                        {"price_index", "consumer prices, in wages"},
                                        {"price_level", "log of prices, in wages"},
                                        {"inflation", "rise of prices in money"},
                                        {"consumer_prices", "prices in money"},
                                        {"cumulative_loss", "output lost"},
                                        {"peak_loss", "deepest loss"},
                                        {"max_distance", "farthest from rest"},
                                        {"relaxation_time", "steps to relax"},
                                        {"lyapunov", "Lyapunov exponent"},
                                        {"volatility_ratio", "swings over noise"},
                                        {"window_output", "usual output"}};
    std::map<std::string, std::string> made;
    for (const auto& [name, text] : pairs) made[name] = text;
    for (const std::string name : {"price_index", "inflation", "consumer_prices"}) made[name + "_mean"] = made[name];
    return made;
  }();
  return words;
}

std::string in_words(const std::string& name) {
  const auto found = words_by_name().find(name);
  return found == words_by_name().end() ? name : found->second + " (" + name + ")";
}

}  // namespace firmnet
