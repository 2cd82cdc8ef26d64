#include "host/ensemble/rest_accounts.hpp"

#include "host/ensemble/ruled_job.hpp"

namespace firmnet {

OpenEconomy::OpenEconomy(const Member& member) {
  const Rulebook* book = member.rules ? &member.rules->book : nullptr;
  const auto parameter = [&](const char* name) {
    const int symbol = book != nullptr ? book->find(name) : -1;
    const bool counts =
        symbol >= 0 && book->symbols[symbol].kind == Symbol::Kind::Parameter && book->symbols[symbol].feeds;
    return counts ? book->symbols[symbol].index : -1;
  };
  household_share = parameter("household_share");
  import_share = parameter("import_share");
  appetite = is_on() ? parameter("appetite") : -1;
  outside_orders = is_on() ? parameter("outside_orders") : -1;
  import_price = import_share >= 0 ? parameter("import_price") : -1;
}

RestAccounts::RestAccounts(const Member& member)
    : hired(at_equilibrium(member, Name::EquilibriumHired).spelled_out(member.firms())),
      household_share(1),
      import_share(0) {
  const Economy& economy = *member.economy;
  const Equilibrium& rest = economy.equilibrium();
  const Network& network = *member.technique().network;
  const OpenEconomy open(member);
  if (open.is_on()) household_share = member.parameters[open.household_share];
  if (open.import_share >= 0) {
    import_share = member.parameters[open.import_share];
  } else if (const auto column = network.columns.find("parameters.import_share"); column != network.columns.end()) {
    import_share = Values(column->second).mapped([](double share) { return std::isnan(share) ? 0 : share; });
  }
  const auto published = network.columns.find("value_added");
  const double spending = economy.labour / sum(economy.theta);
  for (int firm = 0; firm < member.firms(); ++firm) {
    output.push_back(rest.price[firm] * economy.z[firm] * rest.level[firm]);
    final_share.push_back(spending * economy.theta[firm] / output[firm]);
    const double given = published == network.columns.end() ? not_a_number : published->second[firm] / network.money;
    value_added.push_back(std::isnan(given) ? hired[firm] * (1 - import_share[firm]) : given);
  }
}

std::vector<double> output_shares(const Member& member) {
  std::vector<double> shares = member.reference_price();
  const std::vector<double> level = member.reference_level();
  for (int firm = 0; firm < member.firms(); ++firm) shares[firm] = shares[firm] * member.economy->z[firm] * level[firm];
  const double total = sum(shares);
  for (double& share : shares) share /= total;
  return shares;
}

}  // namespace firmnet
