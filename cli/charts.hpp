// The charts that several commands draw.
#pragma once

#include <string>
#include <vector>
#include "fiedler/io.hpp"
#include "io/plot/charts.hpp"

namespace fiedler::cli {

/// Of the columns in use, for a plot.
std::vector<std::string> axis_names(const Input& input);

/// A chart of the rows of all ranks, which only the first gets. It is sent a sample of many.
plot::Drawing draw_cloud(plot::Heading heading, const plot::Cloud& own);

/// The first three coordinates of an embedding, which come in the order of their weight.
plot::Drawing draw_embedding(const plot::Heading& heading, const Matrix& coordinates,
                             const Vector& values, const Labels& labels = {},
                             const std::string& legend_title = {},
                             const std::vector<std::string>& classes = {});

}  // namespace fiedler::cli
