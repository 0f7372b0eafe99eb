// The file of a regression model. docs/regression.md gives the format.
#include <numeric>
#include "core/check.hpp"
#include "io/archive.hpp"
#include "io/saved.hpp"
#include "io/text.hpp"
#include "learn/ridge/model.hpp"

namespace fiedler {

namespace {

// Raise it for any change that an older reader would misread. New members alone need no new one.
constexpr Index regression_version = 1;

void add_integers(io::ArchiveWriter& archive, std::string_view name,
                  const std::vector<Index>& values) {
  archive.add({name, Labels(Labels::Map(values.data(), std::ssize(values)))});
}

void add_windows(io::ArchiveWriter& archive, const Windows& windows) {
  std::vector<Index> sizes;
  std::vector<Index> columns;
  for (const std::vector<Index>& window : windows) {
    sizes.push_back(std::ssize(window));
    columns.insert(columns.end(), window.begin(), window.end());
  }
  add_integers(archive, "window_sizes", sizes);
  add_integers(archive, "window_columns", columns);
}

Windows read_windows(const io::ArchiveReader& archive) {
  const std::vector<Index> sizes = archive.integers("window_sizes");
  const std::vector<Index> columns = archive.integers("window_columns");
  const double total = std::accumulate(sizes.begin(), sizes.end(), 0.0);
  if (total != static_cast<double>(columns.size())) {
    refuse("its window_sizes add up to {}, and it has {} window_columns", total, columns.size());
  }
  Windows windows;
  auto next = columns.begin();
  for (const Index size : sizes) {
    windows.emplace_back(next, next + size);
    next += size;
  }
  return windows;
}

}  // namespace

void io::add_table_columns(const TableColumns& columns, ArchiveWriter& archive) {
  archive.add_texts("column_names", columns.names);
  add_integers(archive, "column_numbers", columns.numbers);
  archive.add_integer("table_width", columns.width);
}

TableColumns io::read_table_columns(const ArchiveReader& archive) {
  return {archive.texts("column_names"), archive.integers("column_numbers"),
          archive.integer("table_width")};
}

Regression io::read_regression(const io::ArchiveReader& archive, const Ranks& ranks) {
  archive.check_version(regression_version);
  Regression model;
  model.points = archive.matrix("points", ranks);
  model.coefficients = archive.matrix("coefficients", ranks);
  model.ranks = ranks;
  model.intercept = archive.vector("intercept");
  model.scales = archive.vector("scales");
  model.kernel = parse_kernel(io::printable(archive.text("kernel")));
  model.sigma = archive.number("sigma");
  model.ridge = archive.number("ridge");
  model.tol = archive.number("tol");
  model.windows = read_windows(archive);
  model.vector_valued = archive.integer("vector_valued") != 0;
  model.columns = read_table_columns(archive);
  model.solver = parse_ridge_solver(io::printable(archive.text("solver")));
  model.rank = archive.integer("rank");
  model.iterations = archive.integer("iterations");
  model.residual = archive.number("residual");
  model.converged = archive.integer("converged") != 0;
  model.warnings = archive.texts("warnings");
  ridge::check_model(model);
  return model;
}

void io::write_regression(const Regression& model, Sink& sink) {
  if (model.radial) {
    refuse("a model with a radial kernel of your own cannot be saved, since a file holds no code");
  }
  ridge::check_model(model);
  ArchiveWriter archive(regression_kind, regression_version);
  archive.add_in_place({"points", model.points, model.ranks});
  archive.add_in_place({"coefficients", model.coefficients, model.ranks});
  archive.add({"intercept", model.intercept});
  archive.add({"scales", model.scales});
  archive.add_text("kernel", name(model.kernel));
  archive.add_number("sigma", model.sigma);
  archive.add_number("ridge", model.ridge);
  archive.add_number("tol", model.tol);
  add_windows(archive, model.windows);
  archive.add_integer("vector_valued", model.vector_valued ? 1 : 0);
  add_table_columns(model.columns, archive);
  archive.add_text("solver", name(model.solver));
  archive.add_integer("rank", model.rank);
  archive.add_integer("iterations", model.iterations);
  archive.add_number("residual", model.residual);
  archive.add_integer("converged", model.converged ? 1 : 0);
  archive.add_texts("warnings", model.warnings);
  archive.write(sink);
}

void Regression::save(const std::filesystem::path& path) const {
  io::write_file(
      path, [&](io::Sink& sink) { io::write_regression(*this, sink); }, ranks);
}

}  // namespace fiedler
