// Cluster labels from the rows of a spectral embedding.
//
//   const fiedler::Matrix rows = fiedler::eigenmap(graph, 4).coordinates;
//   const fiedler::Labels labels =
//       fiedler::assign_labels(rows, 4, {.method = fiedler::AssignMethod::cluster_qr});
#pragma once

#include <cstdint>
#include <string_view>

#include "fiedler/types.hpp"

namespace fiedler {

enum class AssignMethod {
  kmeans,      ///< k-means on the rows as they are
  discretize,  ///< the partition nearest to a rotation of the rows (Yu and Shi, 2003)
  cluster_qr,  ///< a pivoted QR factorization picks the axes (Damle, Minden and Ying, 2019)
};

std::string_view name(AssignMethod method);
AssignMethod parse_assign_method(std::string_view text);

struct AssignOptions {
  AssignMethod method = AssignMethod::kmeans;
  int restarts = 10;       ///< runs of k-means, of which the best is kept
  std::uint64_t seed = 0;  ///< cluster_qr draws nothing
};

/// A label for each row, 1 <= k <= rows. All methods but k-means need k columns. A cluster may stay
/// empty; the others are numbered from 0 without a gap.
Labels assign_labels(const View& coordinates, Index k, const AssignOptions& options = {});

}  // namespace fiedler
