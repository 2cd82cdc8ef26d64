#include "host/tables/words.hpp"

#include <initializer_list>

#include "host/support/sequences.hpp"
#include "host/text/decode.hpp"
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

// For scripts that put no spaces between words.
bool has_part(const std::string& key, Words parts) {
  return std::ranges::any_of(parts, [&](std::string_view part) { return key.find(part) != std::string::npos; });
}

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

bool names_a_total(const std::string& key) {
  return has_word(key, {"total", "totals", "subtotal", "totale", "totaal", "totalt", "insgesamt", "summe", "zusammen",
                        "итого", "всего"}) ||
         has(Words{"sum", "tot", "ttl", "ttl_int_fnl", "ii_fob"}, key) || has_part(key, {"合计", "合計", "합계"}) ||
         opens_with(key,
                    {"intermediate_use", "intermediate_consumption", "intermediate_inputs", "intermediate_demand"});
}

bool names_a_primary_input(const std::string& key) {
  return has(Words{"va", "valu", "gva", "b1g", "wages", "labour", "labor"}, key) ||
         opens_with(key, {"value_added", "gross_value_added", "compensation_of", "wages_and", "operating_surplus",
                          "gross_operating", "primary_inputs", "valor_agregado", "valor_añadido", "valor_adicionado",
                          "valeur_ajoutée", "bruttowertschöpfung"}) ||
         has_part(key, {"增加值", "付加価値", "부가가치", "добавленная_стоимость"});
}

bool names_a_final_use(const std::string& key) {
  return has(Words{"hfce", "gfcf", "expo", "consumption", "investment", "fd"}, key) ||
         opens_with(key, {"exports", "final_demand", "final_use", "final_uses", "final_consumption",
                          "household_consumption", "personal_consumption", "gross_fixed", "gross_capital", "changes_in",
                          "change_in", "demanda_final", "demande_finale", "exportaciones", "exportations"}) ||
         has_part(key, {"最终使用", "最終需要", "최종수요", "конечное_потребление"});
}

bool names_imports(const std::string& key) { return key == "impo" || opens_with(key, {"imports"}); }

bool names_an_account(const std::string& key) {
  return names_a_total(key) || names_output(key) || names_a_primary_input(key) || names_a_final_use(key) ||
         names_imports(key) || key == "gdp" || opens_with(key, {"taxes", "txs"});
}

bool names_output(const std::string& key) {
  if (has_word(key,
               {"intermediate", "taxes", "tax", "subsidies", "per", "non_market", "impuestos", "impostos", "impôts"}))
    return false;
  return has_word(key, {"output", "outputs", "produktionswert", "produktionswerte", "total_production",
                        "gross_production", "production_value", "total_input", "total_inputs", "domestic_production",
                        "valor_bruto_de_producción", "valor_bruto_de_la_producción", "producción_total",
                        "valor_da_produção", "выпуск"}) ||
         has(Words{"go", "p1", "p_1", "out", "production", "produzione", "produccion", "producción", "produção",
                   "productie", "produktion", "produkcja"},
             key) ||
         has_part(key, {"总产出", "总投入", "總產出", "生産額", "총산출", "총투입"});
}

bool names_a_special_product(const std::string& key) {
  return opens_with(key, {"scrap", "used", "noncomparable", "non_comparable", "rest_of_the_world", "cif", "purchases",
                          "direct_purchases"}) ||
         key == "other";
}

}  // namespace firmnet
