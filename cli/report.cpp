#include "report.hpp"

#include <nlohmann/json.hpp>

#include "fiedler/runtime.hpp"
#include "world.hpp"

namespace fiedler::cli {

using Json = nlohmann::ordered_json;

Report::Report() : fields_(std::make_unique<Json>(Json::object())) {}
Report::Report(Report&& other) noexcept = default;
Report& Report::operator=(Report&& other) noexcept = default;
Report::~Report() = default;

void Report::set_boolean(const std::string& key, bool value) { (*fields_)[key] = value; }
void Report::set(const std::string& key, Index value) { (*fields_)[key] = value; }
void Report::set(const std::string& key, std::uint64_t value) { (*fields_)[key] = value; }
void Report::set(const std::string& key, double value) { (*fields_)[key] = value; }
void Report::set(const std::string& key, std::string_view value) { (*fields_)[key] = value; }

void Report::set(const std::string& key, const Vector& values) {
  (*fields_)[key] = std::vector(values.begin(), values.end());
}

void Report::set(const std::string& key, const Labels& values) {
  (*fields_)[key] = std::vector(values.begin(), values.end());
}

void Report::set(const std::string& key, const std::vector<std::string>& values) {
  (*fields_)[key] = values;
}

void Report::set(const std::string& key, const Report& object) {
  (*fields_)[key] = *object.fields_;
}

void Report::set(const std::string& key, const std::vector<Report>& objects) {
  Json& list = (*fields_)[key] = Json::array();
  for (const Report& object : objects) list.push_back(*object.fields_);
}

std::string Report::text() const {
  // A file's name need not be UTF-8.
  return fields_->dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

Report Report::parse(std::string_view text) {
  Report report;
  *report.fields_ = Json::parse(text);
  return report;
}

void report_effort(double seconds, Report& report) {
  report.set("ranks", Index{world().count()});
  report.set("threads", Index{threads()});
  report.set("device", device());
  report.set("seconds", seconds);
}

}  // namespace fiedler::cli
