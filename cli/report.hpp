// The object that --json prints. Only report.cpp has to compile the JSON library.
#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler::cli {

/// Fields keep the order in which they were set. A number that is not finite becomes null.
class Report {
 public:
  Report();
  Report(Report&& other) noexcept;
  Report& operator=(Report&& other) noexcept;
  ~Report();

  /// A template, so that neither a string literal nor a number converts to it.
  template <std::same_as<bool> Bool>
  void set(const std::string& key, Bool value) {
    set_boolean(key, value);
  }
  void set(const std::string& key, Index value);
  void set(const std::string& key, std::uint64_t value);
  void set(const std::string& key, double value);
  void set(const std::string& key, std::string_view value);
  void set(const std::string& key, const Vector& values);
  void set(const std::string& key, const Labels& values);
  void set(const std::string& key, const std::vector<std::string>& values);
  void set(const std::string& key, const Report& object);
  void set(const std::string& key, const std::vector<Report>& objects);

  /// One line of JSON.
  [[nodiscard]] std::string text() const;

  /// The reverse.
  static Report parse(std::string_view text);

 private:
  void set_boolean(const std::string& key, bool value);

  std::unique_ptr<nlohmann::ordered_json> fields_;
};

/// How many ranks and threads worked, and for how long.
void report_effort(double seconds, Report& report);

}  // namespace fiedler::cli
