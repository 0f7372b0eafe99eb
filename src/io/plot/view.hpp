// Chooses from where a cloud of three or more dimensions is best seen.
#pragma once

#include "io/plot/space.hpp"

namespace fiedler::plot {

/// Of the views from around a cloud in three dimensions, the one in which its classes overlap
/// least. Without classes, the one in which the cloud covers least, which shows its sheets edge on.
Space best_view(const Box& room, const std::array<Axis, 3>& axes, const Matrix& points,
                const Labels& labels);

/// The points' coordinates along their first two principal axes.
Matrix principal_plane(const Matrix& points);

}  // namespace fiedler::plot
