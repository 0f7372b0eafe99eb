// How a job's results are drawn.
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "fiedler/embed.hpp"
#include "io/plot/layout.hpp"
#include "job.hpp"
#include "world.hpp"

namespace fiedler::cli {

plot::Heading Job::heading(std::string_view subject) {
  const MethodOptions& asked = options_.method;
  std::vector<std::string> parts;
  if (input_.is_sparse()) {
    parts.push_back(sparse_description_);
  } else if (is_mesh()) {
    parts.push_back(describe(mesh()));
    if (options_.shape.boundary == Boundary::dirichlet) parts.emplace_back("Dirichlet boundary");
  } else {
    parts.push_back(io::counted(n(), input().image ? "pixel" : "point"));
  }
  if (picked_) {
    const GraphChoice& choice = picked_->choice();
    if (choice.components > 0)
      parts.push_back(io::counted(choice.components, "principal component"));
    parts.push_back(choice.neighbors > 0
                        ? io::counted(choice.neighbors, "neighbour") + ", self-tuning"
                        : fmt::format("gaussian kernel, σ = {:.4g}", choice.sigma));
  } else if (kernel_graph_) {
    parts.push_back(
        fmt::format("{} kernel, σ = {:.4g}", name(asked.graph.kernel), kernel_graph_->sigma()));
  } else if (asked.neighbors.count) {
    parts.push_back(io::counted(*asked.neighbors.count, "neighbour"));
    if (asked.graph.sigma) parts.back() += fmt::format(", σ = {:.4g}", *asked.graph.sigma);
  }
  if (matrix() == nullptr && !is_mesh())
    parts.push_back(fmt::format("{} Laplacian", name(asked.solver.laplacian)));
  if (!converged_) parts.emplace_back("not converged");
  const std::filesystem::path path = input_name(options_.input.path);
  return {fmt::format("{} of {}", subject, path.filename().native()),
          fmt::format("{}", fmt::join(parts, " · "))};
}

// k classes lie apart in k - 1 coordinates. A picture needs few digits.
Embedding Job::layout(const Labels& labels) {
  constexpr double picture_tolerance = 1e-4;
  Embedding found;
  if (n() == 1) {
    found.values = Vector::Zero(1);
    found.coordinates = Matrix::Zero(labels.size(), 1);
    return found;
  }
  const EigsOptions& solver = options_.method.solver;
  const auto last_class = static_cast<Index>(RowSpace(world()).max_of(labels.cast<double>()));
  const Index dimensions = std::min(std::clamp<Index>(last_class, 2, 3), n() - 1);
  return run([&](const auto& subject) {
    return embed(subject, dimensions,
                 {.laplacian = solver.laplacian, .tol = picture_tolerance, .seed = solver.seed});
  });
}

plot::Drawing Job::draw_classes(std::string_view subject, std::string_view noun,
                                const Labels& labels, const std::vector<std::string>& classes) {
  if (is_mesh()) return {};
  const plot::Heading title = heading(subject);
  if (input().image) {
    const Labels all = on_first(world(), labels);
    return is_first_rank() ? plot::segments_chart(title, *input().image, all, classes)
                           : plot::Drawing();
  }
  const bool is_embedded =
      across::any(world(), picked_ && picked_->kernel() == nullptr &&
                               picked_->choice().distinct_points > 3 && input().points.cols() > 3);
  if (!input_.is_sparse() && !is_embedded) {
    return draw_cloud(title, {input().points, axis_names(input()), labels,
                              fmt::format("{} (points)", noun), classes});
  }
  Embedding found = layout(labels);
  const std::string legend = fmt::format("{} ({})", noun, is_embedded ? "points" : "nodes");
  constexpr Index most_spread_points = 100'000;
  const bool spreads = is_embedded && n() <= most_spread_points;
  if (spreads && picked_) {
    found.coordinates = plot::spread_out(picked_->sparse()->weights(), found.coordinates,
                                         options_.method.solver.seed);
  }
  share(found.coordinates);
  if (spreads) {
    return draw_cloud(title,
                      {found.coordinates, {"layout 1", "layout 2"}, labels, legend, classes});
  }
  return draw_embedding(title, found.coordinates, found.values, labels, legend, classes);
}

Image Job::paint(const Labels& labels) const {
  const Labels all = on_first(world(), labels);
  return is_first_rank() ? paint_segments(input().image.value(), all) : Image();
}

Index Job::shown_column(const Matrix& result, Index usual) const {
  const Index number = options_.shape.show.value_or(std::min(usual + 1, result.cols()));
  check_range(number, 1, result.cols(), "--show");
  return number - 1;
}

void Job::paint_shape(std::string subject, std::string name, const Matrix& result, Index column) {
  if (!is_mesh()) return;
  painted_.emplace(
      plot::PaintedShape{mesh(), mesh().vertices(), result.col(column), false, std::move(name)});
  painted_subject_ = std::move(subject);
  painted_result_ = &result;
}

void Job::paint_shape(std::string subject, const Matrix& positions) {
  painted_.emplace(plot::PaintedShape{mesh(), positions});
  painted_subject_ = std::move(subject);
}

void Job::paint_classes(std::string subject, std::string_view noun, const Labels& labels,
                        std::vector<std::string> classes) {
  if (!is_mesh()) return;
  painted_.emplace(plot::PaintedShape{mesh(), mesh().vertices(), labels.cast<double>(), true,
                                      fmt::format("{} (vertices)", noun), std::move(classes)});
  painted_subject_ = std::move(subject);
}

}  // namespace fiedler::cli
