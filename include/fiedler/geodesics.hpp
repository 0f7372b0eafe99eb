// Distances within a shape, by the heat method (Crane, Weischedel and Wardetzky, 2013).
//
//   const fiedler::Vector distances = fiedler::geodesics(mesh, fiedler::Labels{{0}});
#pragma once

#include <memory>

#include "fiedler/mesh.hpp"

namespace fiedler {

/// Two sparse factors, after which each set of sources costs a few substitutions. Its copies share
/// them, and several threads may use it at once.
class GeodesicSolver {
 public:
  explicit GeodesicSolver(const Mesh& mesh);

  /// From each vertex to the nearest of the `sources`, which are vertices counted from 0. It is
  /// infinite for a vertex that no path reaches.
  [[nodiscard]] Vector distances(const Labels& sources) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

/// For one set of sources.
Vector geodesics(const Mesh& mesh, const Labels& sources);

}  // namespace fiedler
