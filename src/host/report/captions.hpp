// What keys and columns are called in pictures.
#pragma once

#include <map>
#include <string>

namespace firmnet {

const std::map<std::string, std::string>& words_by_name();
// "speed of adjustment (model.speed)", or the name alone if it has no words.
std::string in_words(const std::string& name);

}  // namespace firmnet
