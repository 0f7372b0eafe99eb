#include "flag.hpp"

#include <cctype>
#include <utility>

namespace fiedler::cli {
namespace {

// --max-steps is max_steps there.
std::string python_name(const std::string& flag) {
  std::string name = flag.substr(flag.find_first_not_of('-'));
  for (char& letter : name) letter = letter == '-' ? '_' : static_cast<char>(std::tolower(letter));
  return name;
}

}  // namespace

std::optional<std::string> Flag::reword(std::string_view message) const {
  const std::string words = subject.empty() ? python_name(name()) : subject;
  if (!message.starts_with(words + " is ")) return std::nullopt;
  return name().append(message.substr(words.size()));
}

Flag known_as(std::string subject, Flag flag) {
  flag.subject = std::move(subject);
  return flag;
}

}  // namespace fiedler::cli
