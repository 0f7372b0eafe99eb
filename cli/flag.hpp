// A flag as plain data, so that only parser.cpp has to compile CLI11.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fiedler::cli {

struct Flag {
  enum class Use { optional, required, repeated };
  using Setter = std::function<void(const std::string&)>;

  std::string names;  ///< such as "-o,--output"; without a dash, a positional argument
  std::string value;  ///< what the help calls its value; empty for a switch
  std::string help;
  Setter set;  ///< throws an InputError for a bad value
  Use use = Use::optional;
  std::string subject{};  ///< the library's words for it, if they are not its name in Python's form

  /// The last of its names.
  [[nodiscard]] std::string name() const { return names.substr(names.rfind(',') + 1); }

  /// If the library's message is about this flag's value, the same in the flag's name.
  [[nodiscard]] std::optional<std::string> reword(std::string_view message) const;
};

/// The flag with a `subject`.
Flag known_as(std::string subject, Flag flag);

struct FlagGroup {
  std::string title;
  std::vector<Flag> flags;
};

}  // namespace fiedler::cli
