// The factor L D L' of an approximate elimination, and the kernels that solve with it.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/panel.hpp"
#include "core/parallel.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler::elimination {

class Expander;

/// An entry of -L below the diagonal. Values are multiples of 2^-24, and those of a Laplacian's
/// column add up to exactly 1. Single precision then keeps the null space, whatever the weights.
struct Multiplier {
  std::int32_t row;
  float value;
};

/// Consecutive columns of one length, over which the processor predicts every branch.
struct Run {
  std::int32_t columns;
  std::int32_t length;
};

/// The consecutive columns that one thread eliminated in one round.
struct Columns {
  Index first = 0;
  std::vector<Run> runs;
  std::vector<Multiplier> entries;
  std::vector<double> inverse_pivots;  ///< 0 for the last node of a singular component

  [[nodiscard]] Range rows() const { return {first, first + std::ssize(inverse_pivots)}; }
};

/// The columns of one part of a round have no entry in the rows of another.
using Round = std::vector<Columns>;

struct Factor {
  Indices places;  ///< of the matrix's rows in the order of elimination
  std::vector<Round> rounds;
  int parts = 1;  ///< the most that a round has

  /// If set, it stands in the place of D for the last round, whose columns are the identity's.
  std::shared_ptr<const Expander> expander;
};

/// Of diag(scaling) A diag(scaling). The scaling has no zeros, and may be empty.
Factor factorize(const SparseMatrix& matrix, const Vector& scaling, std::uint64_t seed);

/// Row places[i] of `work` becomes scaling[i] times row i of x. The scaling may be null.
void move_to_places(const Indices& places, const double* scaling, Range rows, const Panel& x,
                    double* work);

/// Row i of y becomes scaling[i] times row places[i] of `work`.
void move_from_places(const Indices& places, const double* scaling, Range rows, const double* work,
                      Panel& y);

/// These columns' steps of work = L^-1 work.
void substitute_forward(const Columns& columns, Index width, double* work);

/// These columns' rows of x = L'^-1 D^-1 b, given the later rows of x. The panels may be the same.
void substitute_backward(const Columns& columns, Index width, const double* b, double* x);

}  // namespace fiedler::elimination
