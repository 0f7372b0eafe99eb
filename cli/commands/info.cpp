// fiedler info: what a file holds, and how it was understood.
#include <fmt/core.h>

#include <algorithm>

#include "console.hpp"
#include "io/text.hpp"
#include "job.hpp"

namespace fiedler::cli {
namespace {

struct Summary {
  double minimum;
  double maximum;
  double mean;
};

Summary summarize(const Matrix& points, Index column) {
  const auto values = points.col(column);
  return {values.minCoeff(), values.maxCoeff(), values.mean()};
}

std::string_view kind_of(const Input& input) {
  return name(input.image ? InputKind::image : InputKind::points);
}

Report column_report(const Column& column) {
  Report report;
  report.set("number", column.number);
  report.set("name", column.name);
  return report;
}

std::string as_json(const std::string& path, const Input& input) {
  Report report;
  report.set("file", path);
  report.set("format", input.format);
  report.set("kind", kind_of(input));
  report.set("n", input.points.rows());
  report.set("dimensions", input.points.cols());
  for (const Detail& detail : input.details) report.set(detail.name, detail.value);
  if (input.image) {
    Report image;
    image.set("rows", input.image->rows);
    image.set("columns", input.image->columns);
    image.set("channels", Index{input.image->channels});
    image.set("bits", Index{input.image->bits});
    report.set("image", image);
  }

  std::vector<Report> used;
  for (Index j = 0; j < input.points.cols(); ++j) {
    const Summary summary = summarize(input.points, j);
    Report& column = used.emplace_back(column_report(input.columns[j]));
    column.set("minimum", summary.minimum);
    column.set("maximum", summary.maximum);
    column.set("mean", summary.mean);
  }
  std::vector<Report> left_out;
  for (const Column& column : input.left_out) {
    left_out.emplace_back(column_report(column)).set("reason", column.reason);
  }
  report.set("columns", used);
  report.set("left_out", left_out);
  report.set("warnings", input.warnings);
  return report.text();
}

/// A line for each column, up to a screenful of the used ones and of the others.
std::string column_table(const Input& input) {
  constexpr Index most_lines = 24;
  std::size_t width = 4;
  for (const auto* columns : {&input.columns, &input.left_out}) {
    for (const Column& column : *columns)
      width = std::max(width, io::printable(column.name).size());
  }
  std::string text = fmt::format("column  {:<{}} {:>15} {:>15} {:>15}\n", "name", width, "minimum",
                                 "maximum", "mean");
  const auto add_lines = [&](const std::vector<Column>& columns, const auto& rest_of_line) {
    for (Index j = 0; j < std::min(std::ssize(columns), most_lines); ++j) {
      text += fmt::format("{:>6}  {:<{}} {}\n", columns[j].number, io::printable(columns[j].name),
                          width, rest_of_line(j));
    }
    if (std::ssize(columns) > most_lines) {
      text += fmt::format("        and {} more; --json lists all\n", columns.size() - most_lines);
    }
  };
  add_lines(input.columns, [&](Index j) {
    const auto [minimum, maximum, mean] = summarize(input.points, j);
    return fmt::format("{:>15.9g} {:>15.9g} {:>15.9g}", minimum, maximum, mean);
  });
  add_lines(input.left_out, [&](Index j) { return " left out: " + input.left_out[j].reason; });
  return text;
}

std::string as_text(const std::string& path, const Input& input) {
  std::string text;
  const auto add_line = [&](std::string_view key, std::string_view value) {
    text += fmt::format("{:<11}{}\n", key, value);
  };
  add_line("file", io::printable(path, path.size()));
  add_line("format", input.format);
  for (const Detail& detail : input.details) add_line(detail.name, detail.value);
  add_line("read as",
           fmt::format("{}: {} in {}", kind_of(input), io::counted(input.points.rows(), "point"),
                       io::counted(input.points.cols(), "dimension")));
  return text + '\n' + column_table(input);
}

class Info : public Command {
 public:
  Usage usage() override {
    return {"info",
            "Show what a file holds and how it was understood",
            "  fiedler info measurements.csv\n"
            "  fiedler info measurements.csv --columns height,weight --json",
            {{"Options", {json_flag(json_), threads_flag()}}, options_.flags()}};
  }

  Status run() override {
    const Input input = read_and_warn(options_);
    print(json_ ? as_json(options_.path, input) : as_text(options_.path, input));
    return Status::done;
  }

 private:
  InputOptions options_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> info_command() { return std::make_unique<Info>(); }

}  // namespace fiedler::cli
