// Gradients and lengths within a surface, a volume or a scan, as distances need them.
#pragma once

#include "mesh/mesh_core.hpp"

namespace fiedler {

class ShapeGeometry {
 public:
  explicit ShapeGeometry(const MeshCore& mesh);

  /// The load K phi of a function phi whose gradient has the direction of that of `potential`, and
  /// the length 1.
  [[nodiscard]] Vector unit_flow(const Vector& potential) const;

  /// The mean square of the edges, at a typical place of the shape.
  [[nodiscard]] double squared_edge() const { return squared_edge_; }

  /// Steps go across the triangles of a surface, and else along the edges at each site.
  [[nodiscard]] Index steps() const { return sites_.cols() + mesh_.triangles.sides() / 3; }

  /// Lowers `to` wherever a step from the distances `from` is shorter. The two may be the same.
  void relax(const Indices& order, const Vector& from, Vector& to) const;

  /// By Dijkstra's method. A site that no path reaches gets 0.
  [[nodiscard]] Vector along_edges(const Vector& is_source) const;

  /// No path is shorter than these.
  [[nodiscard]] Vector straight_lines(const Vector& is_source) const;

  /// The order in which a front with these distances takes the steps.
  [[nodiscard]] Indices order_of(const Vector& distances) const;

 private:
  [[nodiscard]] double measure_squared_edge() const;

  /// From any place on a side, along which the distance is linear, to the corner across from it
  /// (Bornemann and Rasch, 2006).
  void cross_triangle(std::int32_t side, const Vector& from, Vector& to) const;

  /// A point's gradient is the best fit to its edges, within its tangent plane.
  [[nodiscard]] Vector flow_in_cloud(const Vector& potential) const;

  const MeshCore& mesh_;
  Eigen::Matrix3Xd sites_;
  double squared_edge_ = 0;
};

}  // namespace fiedler
