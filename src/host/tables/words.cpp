#include "host/tables/words.hpp"

#include <algorithm>
#include <initializer_list>

#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

using Words = std::initializer_list<std::string_view>;

bool has_word(const std::string& key, Words words) {
  const std::string padded = "_" + key + "_";
  return std::ranges::any_of(
      words, [&](std::string_view word) { return padded.find("_" + std::string(word) + "_") != std::string::npos; });
}

bool opens_with(const std::string& key, Words words) {
  return std::ranges::any_of(words, [&](std::string_view word) {
    return key.starts_with(word) && (key.size() == word.size() || key[word.size()] == '_');
  });
}

bool is_one_of(const std::string& key, Words words) { return std::ranges::find(words, key) != words.end(); }

}  // namespace

std::string label_key(std::string_view label) {
  std::string key = letters_and_digits(label);
  // "_T" is the SDMX code of a total, and "T" the section of households as employers.
  if (key == "t" && trimmed(label).starts_with('_')) return "total";
  // A spreadsheet turns the code 01 into 1.
  if (!key.empty() && key.find_first_not_of("0123456789") == std::string::npos)
    key.erase(0, std::min(key.find_first_not_of('0'), key.size() - 1));
  return key;
}

bool means_missing(std::string_view cell) {
  const std::string key = label_key(cell);
  return means_empty(cell) || key == "na" || key == "n_a" || key == "nan";
}

bool names_a_total(const std::string& key) {
  return has_word(key,
                  {"total", "totals", "subtotal", "totale", "totaal", "totalt", "insgesamt", "summe", "zusammen"}) ||
         is_one_of(key, {"sum", "tot", "ttl", "ttl_int_fnl", "ii_fob"}) ||
         opens_with(key,
                    {"intermediate_use", "intermediate_consumption", "intermediate_inputs", "intermediate_demand"});
}

bool names_an_account(const std::string& key) {
  return names_output(key) ||
         is_one_of(key, {"va", "valu", "gva", "gdp", "hfce", "gfcf", "expo", "impo", "wages", "labour", "labor",
                         "consumption", "investment", "fd"}) ||
         opens_with(key, {"value_added",
                          "gross_value_added",
                          "compensation_of",
                          "wages_and",
                          "operating_surplus",
                          "gross_operating",
                          "imports",
                          "exports",
                          "taxes",
                          "txs",
                          "final_demand",
                          "final_use",
                          "final_uses",
                          "final_consumption",
                          "household_consumption",
                          "personal_consumption",
                          "gross_fixed",
                          "gross_capital",
                          "changes_in",
                          "change_in",
                          "primary_inputs"});
}

bool names_output(const std::string& key) {
  if (has_word(key, {"intermediate", "taxes", "tax", "subsidies", "per", "non_market"})) return false;
  return has_word(key,
                  {"output", "outputs", "produktionswert", "produktionswerte", "total_production", "gross_production",
                   "production_value", "total_input", "total_inputs", "domestic_production"}) ||
         is_one_of(key,
                   {"go", "p1", "out", "production", "produzione", "produccion", "producci\xC3\xB3n", "productie"});
}

bool names_a_special_product(const std::string& key) {
  return opens_with(key, {"scrap", "used", "noncomparable", "non_comparable", "rest_of_the_world", "cif", "purchases",
                          "direct_purchases"}) ||
         key == "other";
}

}  // namespace firmnet
