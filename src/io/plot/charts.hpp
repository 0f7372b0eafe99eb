// The charts of results: a spectrum, points with or without classes, and an image's segments.
#pragma once

#include <string>
#include <vector>

#include "fiedler/cluster.hpp"
#include "io/plot/drawing.hpp"

namespace fiedler::plot {

struct Heading {
  std::string title;
  std::string subtitle;
};

/// Ascending eigenvalues against their number, with the widest gap marked.
Drawing spectrum_chart(const Heading& heading, const Vector& values);

/// The score of each number of clusters, of which the first was chosen.
Drawing count_chart(const std::vector<ClusterCount>& candidates);

/// The two side by side.
Drawing beside(Drawing left, Drawing right);

struct Cloud {
  const Matrix& points;
  std::vector<std::string> names;  ///< of the columns
  const Labels& labels;            ///< from 0; empty if there are no classes
  std::string legend_title{};
  std::vector<std::string> classes{};  ///< their names; by default their numbers
};

/// A histogram for one column, a scatter plot for two or three, and else the principal plane.
Drawing cloud_chart(const Heading& heading, const Cloud& cloud);

/// The image with each segment in its mean colour.
Drawing segments_chart(const Heading& heading, const Image& image, const Labels& labels,
                       const std::vector<std::string>& classes = {});

}  // namespace fiedler::plot
