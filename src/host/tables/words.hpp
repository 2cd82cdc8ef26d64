// What the labels of a published table say. Words never decide against numbers: they only break ties.
#pragma once

#include <string>
#include <string_view>

namespace firmnet {

// Lower case, with one underscore for each run of punctuation, so that "C10-C12" and "c10_c12" agree.
std::string label_key(std::string_view label);

// These take a key.
bool names_a_total(const std::string& key);
bool names_a_primary_input(const std::string& key);
bool names_a_final_use(const std::string& key);
bool names_imports(const std::string& key);
// Any of these, or imports, taxes or output.
bool names_an_account(const std::string& key);
bool names_output(const std::string& key);
// Products that use tables list after the last industry, such as scrap.
bool names_a_special_product(const std::string& key);

}  // namespace firmnet
