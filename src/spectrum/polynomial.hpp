// The method "chebyshev": Lanczos on a polynomial filter whose cut-off comes from a survey of the
// spectrum. It needs only products, so it serves every kind of graph.
#pragma once

#include "core/sparse_product.hpp"
#include "krylov/density.hpp"
#include "spectrum/pencil.hpp"

namespace fiedler {

/// The survey's sketch, kept within the pencil's bounds.
SpectrumSketch bounded_sketch(const Pencil& pencil, DensitySurvey& survey, Index most_steps);

/// About how many vectors the filter is applied to.
Index chebyshev_vectors(Index count);

/// An estimate of the time for `chebyshev_pairs`, where `product` is the pencil's matrix.
double chebyshev_ns(const Pencil& pencil, const SpectrumSketch& sketch,
                    const SparseProduct& product);

/// There is no mass. The survey, which is of the pencil's matrix, goes on as far as it must.
Found chebyshev_pairs(const Pencil& pencil, DensitySurvey& survey);

/// For a sparse matrix that ranks share, which leaves the methods that need only products.
Found sharded_pairs(const Pencil& pencil);

}  // namespace fiedler
