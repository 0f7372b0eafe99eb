// The passes of LOBPCG over a panel: forming residuals, and moving columns of either precision.
#pragma once

#include <span>

#include "core/blas.hpp"
#include "core/panel.hpp"

namespace fiedler {

/// Turns the image A x into A x - value M x, where `weighted` is M x. Returns a row for each value,
/// with |stresses residual|^2, |M x|^2 and x' M x over these rows. Empty stresses stand for ones.
Matrix form_residuals(const Panel& x, const Panel& weighted, const Vector& values,
                      const Eigen::ArrayXd& stresses, Panel& image);

/// As Panel::pack.
void load_lanes(const ConstFloatBlock& columns, Panel& panel);
void load_lanes(const ConstBlock& columns, Panel& panel);

/// Column j becomes the lane chosen[j] of the panel, times that lane's factor.
void store_lanes(const Panel& panel, std::span<const Index> chosen, const Vector& factors,
                 FloatBlock columns);
void store_lanes(const Panel& panel, std::span<const Index> chosen, const Vector& factors,
                 Block columns);

}  // namespace fiedler
