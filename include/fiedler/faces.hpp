// The faces of a mesh: polygons of any size, or tetrahedra.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

enum class FaceKind {
  automatic,  ///< named "auto": faces of four corners are judged by how they fit together
  polygons,
  tetrahedra,
};

std::string_view name(FaceKind kind);
FaceKind parse_face_kind(std::string_view text);

struct Faces {
  Faces() = default;

  /// From a matrix of integers with a row for each face.
  template <class Rows>
  Faces(const Eigen::DenseBase<Rows>& rows, FaceKind of_kind = FaceKind::automatic)
      : kind(of_kind) {
    for (Index face = 0; face < rows.rows(); ++face) {
      for (Index corner = 0; corner < rows.cols(); ++corner) corners.push_back(rows(face, corner));
      end_face();
    }
  }

  /// Makes a face of the corners that were appended since the last one.
  void end_face() { starts.push_back(std::ssize(corners)); }

  [[nodiscard]] Index size() const { return std::ssize(starts) - 1; }

  [[nodiscard]] std::span<const Index> operator[](Index face) const {
    return {corners.begin() + starts[face], corners.begin() + starts[face + 1]};
  }

  std::vector<Index> corners;    ///< the vertices of each face in turn, counted from 0
  std::vector<Index> starts{0};  ///< of each face in `corners`, and the end of the last
  FaceKind kind = FaceKind::automatic;
};

}  // namespace fiedler
