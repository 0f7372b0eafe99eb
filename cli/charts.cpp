#include "charts.hpp"

#include <fmt/core.h>
#include <algorithm>
#include "core/ranks/across.hpp"
#include "core/ranks/dealing.hpp"
#include "world.hpp"

namespace fiedler::cli {

std::vector<std::string> axis_names(const Input& input) {
  std::vector<std::string> names;
  for (const Column& column : input.columns) {
    names.push_back(column.name.empty() ? fmt::format("column {}", column.number) : column.name);
  }
  return names;
}

plot::Drawing draw_cloud(plot::Heading heading, const plot::Cloud& own) {
  constexpr Index most_gathered = 1'000'000;
  const Index total = across::sum(world(), own.points.rows());
  const Index step = world().several() ? (total - 1) / most_gathered + 1 : 1;
  const auto drawn = [&](Index rows) { return Eigen::seqN(0, (rows + step - 1) / step, step); };
  const Matrix points = on_first(world(), Matrix(own.points(drawn(own.points.rows()), Eigen::all)));
  const Labels labels = on_first(world(), Labels(own.labels(drawn(own.labels.size()))));
  if (!is_first_rank()) return {};
  if (step > 1) heading.subtitle += fmt::format(" · one in {} is drawn", step);
  return plot::cloud_chart(heading, {points, own.names, labels, own.legend_title, own.classes});
}

plot::Drawing draw_embedding(const plot::Heading& heading, const Matrix& coordinates,
                             const Vector& values, const Labels& labels,
                             const std::string& legend_title,
                             const std::vector<std::string>& classes) {
  const Matrix shown = coordinates.leftCols(std::min<Index>(coordinates.cols(), 3));
  std::vector<std::string> names;
  for (Index j = 0; j < shown.cols() && is_first_rank(); ++j) {
    names.push_back(fmt::format("u{} (λ = {:.3g})", j + 1, values[j]));
  }
  return draw_cloud(heading, {shown, names, labels, legend_title, classes});
}

}  // namespace fiedler::cli
