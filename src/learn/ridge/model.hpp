// What fitting, predicting and saving share about a Regression.
#pragma once

#include "fiedler/regress.hpp"

namespace fiedler::ridge {

/// The model's kernel, as sums take it.
KernelSumOptions kernel_of(const Regression& model);

/// K(0).
double kernel_diagonal(Index dimensions, const KernelSumOptions& kernel);

/// Refuses a model whose fields do not fit together, as after an edit.
void check_model(const Regression& model);

}  // namespace fiedler::ridge
