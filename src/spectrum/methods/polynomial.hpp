// The methods "lanczos" and "chebyshev". The second is Lanczos on a polynomial filter whose cut-off
// comes from a survey of the spectrum. They need only products, so they serve every kind of graph.
#pragma once

#include "spectrum/methods/method.hpp"

namespace fiedler {

/// The survey's sketch, kept within the pencil's bounds.
SpectrumSketch bounded_sketch(const Pencil& pencil, DensitySurvey& survey, Index most_steps);

}  // namespace fiedler
