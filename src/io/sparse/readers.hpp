// One reader for each format of graphs and matrices. Eigen's sparse matrices are copied where
// others are moved, so each reader fills the SparseInput that it is given.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "core/sparse_assembly.hpp"
#include "fiedler/sparse_io.hpp"
#include "io/source.hpp"

namespace fiedler::io {

using Entry = Triplet;

/// Refuses a matrix that is too large for 32-bit indices or for the memory.
void check_matrix_size(Index rows, Index columns, double entries);

/// `compress`, after that check.
Index assemble(Index rows, Index columns, std::span<const Entry> entries, Merging how,
               SparseMatrix& matrix);

/// What a file says of its matrix.
struct Declared {
  bool symmetric = false;
  bool pattern = false;  ///< it has no values
  Index repeats = 0;     ///< entries that were added to others
};

/// `text` must end in a null character, as that of a std::string does.
Declared read_matrix_market(std::string_view text, SparseInput& input);

Declared read_scipy_npz(std::string_view bytes, SparseInput& input);

/// Either of those two.
Declared read_stored_matrix(const File& file, SparseInput& input);

void read_metis(std::string_view text, SparseInput& input);

class EdgeSurvey;

/// Settles the direction, and keeps self-loops. Weights may be negative only in a matrix.
void read_edge_list(const EdgeSurvey& survey, SparseInput& input);

/// Whichever a file holds: `points` if the kind of `sparse` is automatic.
struct AnyInput {
  Input points;
  SparseInput sparse;

  [[nodiscard]] bool is_sparse() const { return sparse.kind != InputKind::automatic; }
};

/// What the caller would do with an input whose kind is left to its content.
struct Purpose {
  bool takes_matrix = true;     ///< else every matrix is to be a graph
  bool expects_points = false;  ///< a table that only resembles a graph needs no warning
};

AnyInput read_any(const File& file, const ReadOptions& options, Purpose purpose);
AnyInput read_any(const std::filesystem::path& path, const ReadOptions& options, Purpose purpose);

}  // namespace fiedler::io
