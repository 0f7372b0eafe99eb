// Draws any number of points in bounded time and space per point: as dots, or as their density.
#pragma once

#include <functional>

#include "io/plot/figure.hpp"

namespace fiedler::plot {

/// `place` gives the position of each of `count` points. `labels` has their classes, or is empty.
void draw_scatter(Figure& figure, Index count, const std::function<Point(Index)>& place,
                  const Labels& labels);

}  // namespace fiedler::plot
