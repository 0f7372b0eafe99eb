// The loss of each model on crops, as a function of the constants that are learned.
#pragma once

#include "core/ranks/row_space.hpp"
#include "denoise/training/minimize.hpp"
#include "denoise/training/pairs.hpp"

namespace fiedler::training {

struct Loss {
  Box box;
  Function function;
  std::function<Matrix(const Vector&)> constants;  ///< the model's whole table at a point
};

/// `tol` is that of the solves. The pairs of the crops must outlive the result. Ranks that share
/// them evaluate the loss together.
Loss patch_loss(const std::vector<Crop>& crops, const Matrix& start, Learn learn, double tol,
                const RowSpace& space = {});
Loss anova_loss(const std::vector<Crop>& crops, const Matrix& start, Learn learn, double tol,
                const RowSpace& space = {});

}  // namespace fiedler::training
