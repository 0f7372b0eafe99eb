// Turns a list of entries into compressed rows, by a counting sort.
#pragma once

#include <cstdint>
#include <span>

#include "fiedler/sparse.hpp"

namespace fiedler {

struct Triplet {
  std::int32_t row;
  std::int32_t column;
  double value;
};

struct Merging {
  double mirror = 0;          ///< if not 0, an entry (i, j) also gives (j, i), times this
  bool keep_largest = false;  ///< of repeated entries, which are else added up
};

/// The entries that the matrix has before its repeats are merged.
Index count_entries(std::span<const Triplet> entries, Merging how);

/// Returns the number of entries that were merged into others.
Index compress(Index rows, Index columns, std::span<const Triplet> entries, Merging how,
               SparseMatrix& matrix);

}  // namespace fiedler
