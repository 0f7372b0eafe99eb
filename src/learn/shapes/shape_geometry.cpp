#include "learn/shapes/shape_geometry.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <queue>

#include "core/dense.hpp"
#include "core/progress.hpp"
#include "fiedler/neighbors.hpp"
#include "mesh/tetrahedra.hpp"

namespace fiedler {

ShapeGeometry::ShapeGeometry(const MeshCore& mesh) : mesh_(mesh) {
  if (mesh.kind != MeshKind::surface) sites_ = mesh.points()(Eigen::all, mesh.first_vertex);
  squared_edge_ = measure_squared_edge();
}

Vector ShapeGeometry::unit_flow(const Vector& potential) const {
  if (mesh_.kind == MeshKind::cloud) return flow_in_cloud(potential);
  const Elements elements =
      mesh_.kind == MeshKind::surface ? mesh_.triangles.elements() : volume_elements(sites_, mesh_);
  Vector loads = Vector::Zero(potential.size());
  for (Index number = 0; number < elements.count(); ++number) {
    const std::int32_t* corners = &elements.corners[number * elements.width];
    const Element element = elements.at(number);
    std::array<double, 4> own{};
    double energy = 0;
    for (int edge = 0; edge < elements.edges(); ++edge) {
      const auto [i, j] = element_edges[edge];
      const double rise = potential[corners[i]] - potential[corners[j]];
      own[i] += element.weights[edge] * rise;
      own[j] -= element.weights[edge] * rise;
      energy += element.weights[edge] * rise * rise;
    }
    if (!(energy > 0)) continue;
    const double factor = std::sqrt(element.size / energy);
    for (int i = 0; i < elements.width; ++i) loads[corners[i]] += factor * own[i];
  }
  for (const Compound& compound : mesh_.compounds) {
    const Vector rises = potential(compound.sites).array() - potential[compound.sites[0]];
    const Vector own =
        compound.size * compound.gradient.transpose() * (compound.gradient * rises).normalized();
    for (Index i = 0; const std::int32_t site : compound.sites) loads[site] += own[i++];
  }
  checkpoint();
  return loads;
}

double ShapeGeometry::measure_squared_edge() const {
  const MeshPencil& pencil = mesh_.pencil;
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(pencil.size());
  Eigen::ArrayXd counts = Eigen::ArrayXd::Constant(pencil.size(), 1e-9);
  const Triangulation& triangles = mesh_.triangles;
  for (std::int32_t side = 0; side < triangles.sides(); ++side) {
    sums[triangles.corners[side]] += triangles.lengths[side] * triangles.lengths[side];
    ++counts[triangles.corners[side]];
  }
  for (Index site = 0; site < sites_.cols(); ++site) {
    for (SparseMatrix::InnerIterator entry(pencil.stiffness, site); entry; ++entry) {
      sums[site] += (sites_.col(entry.col()) - sites_.col(site)).squaredNorm();
      counts[site] += entry.col() != site ? 1 : 0;
    }
  }
  return pencil.masses.dot((sums / counts).matrix()) / pencil.masses.sum();
}

void ShapeGeometry::relax(const Indices& order, const Vector& from, Vector& to) const {
  for (const std::int32_t step : order) {
    if (mesh_.kind == MeshKind::surface) {
      for (int i = 0; i < 3; ++i) cross_triangle(3 * step + i, from, to);
      continue;
    }
    for (SparseMatrix::InnerIterator entry(mesh_.pencil.stiffness, step); entry; ++entry) {
      if (!(from[entry.col()] < to[step])) continue;
      to[step] = std::min(to[step],
                          from[entry.col()] + (sites_.col(entry.col()) - sites_.col(step)).norm());
    }
  }
  checkpoint();
}

Vector ShapeGeometry::along_edges(const Vector& is_source) const {
  const SparseMatrix& stiffness = mesh_.pencil.stiffness;
  const auto position = [&](Index site) { return mesh_.vertices.row(mesh_.first_vertex[site]); };
  Vector distances = Vector::Constant(is_source.size(), HUGE_VAL);
  using Reached = std::pair<double, Index>;
  std::priority_queue<Reached, std::vector<Reached>, std::greater<>> front;
  for (Index site = 0; site < is_source.size(); ++site) {
    if (is_source[site] > 0) front.emplace(distances[site] = 0, site);
  }
  for (; !front.empty(); checkpoint()) {
    const auto [distance, site] = front.top();
    front.pop();
    for (SparseMatrix::InnerIterator entry(stiffness, site); entry && distance == distances[site];
         ++entry) {
      const double further = distance + (position(entry.col()) - position(site)).norm();
      if (further < distances[entry.col()])
        front.emplace(distances[entry.col()] = further, entry.col());
    }
  }
  return distances.array().isInf().select(0, distances);
}

Vector ShapeGeometry::straight_lines(const Vector& is_source) const {
  Indices sources;
  for (Index site = 0; site < is_source.size(); ++site) {
    if (is_source[site] > 0) sources.push_back(mesh_.first_vertex[site]);
  }
  if (sources.empty()) return Vector::Zero(is_source.size());
  const Matrix all = mesh_.vertices(mesh_.first_vertex, Eigen::all);
  return nearest_neighbors(Matrix(mesh_.vertices(sources, Eigen::all)), all, {.neighbors = 1})
      .distances;
}

Indices ShapeGeometry::order_of(const Vector& distances) const {
  std::vector<std::pair<float, std::int32_t>> keys(steps());
  const double unit = 1 / std::sqrt(squared_edge_);
  for (std::int32_t step = 0; step < steps(); ++step) {
    double key = 0;
    if (mesh_.kind == MeshKind::surface) {
      for (int i = 0; i < 3; ++i) key += distances[mesh_.triangles.corners[3 * step + i]];
    } else {
      key = distances[step];
    }
    keys[step] = {static_cast<float>(unit * key), step};
  }
  std::ranges::sort(keys);
  Indices order;
  for (const auto& [key, step] : keys) order.push_back(step);
  return order;
}

void ShapeGeometry::cross_triangle(std::int32_t side, const Vector& from, Vector& to) const {
  const Triangulation& triangles = mesh_.triangles;
  const double first = from[triangles.corners[side]];
  const double second = from[triangles.corners[next_side(side)]];
  double& apex = to[triangles.corners[previous_side(side)]];
  if (!(std::min(first, second) < apex)) return;
  const double length = triangles.lengths[side];
  const double from_first = triangles.lengths[previous_side(side)];
  const double from_second = triangles.lengths[next_side(side)];
  apex = std::min({apex, first + from_first, second + from_second});
  const double slope = (second - first) / length;
  if (!(std::abs(slope) < 1)) return;
  const double foot =
      (length + (from_first - from_second) * (from_first + from_second) / length) / 2;
  const double height = std::sqrt(std::max((from_first - foot) * (from_first + foot), 0.0));
  const double cosine = std::sqrt(1 - slope * slope);
  const double start = foot * cosine - height * slope;  // the best place, times the cosine
  if (start > 0 && start < length * cosine)
    apex = std::min(apex, first + slope * foot + cosine * height);
}

Vector ShapeGeometry::flow_in_cloud(const Vector& potential) const {
  const SparseMatrix& stiffness = mesh_.pencil.stiffness;
  Eigen::Matrix3Xd directions(3, sites_.cols());
  for (Index site = 0; site < sites_.cols(); ++site) {
    const Eigen::Vector3d normal = mesh_.normals.col(site);
    Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
    Eigen::Vector3d sum = Eigen::Vector3d::Zero();
    for (SparseMatrix::InnerIterator entry(stiffness, site); entry; ++entry) {
      Eigen::Vector3d edge = sites_.col(entry.col()) - sites_.col(site);
      edge -= normal.dot(edge) * normal;
      moments -= entry.value() * edge * edge.transpose();
      sum -= entry.value() * (potential[entry.col()] - potential[site]) * edge;
    }
    constexpr double least_moment = 1e-6;  // across a single edge
    moments = moments / moments.trace() + normal * normal.transpose();
    moments.diagonal().array() += least_moment;
    const Eigen::Vector3d direction = (moments.inverse() * sum).normalized();
    directions.col(site) = direction.allFinite() ? direction : Eigen::Vector3d::Zero();
  }
  Vector loads = Vector::Zero(sites_.cols());
  for (Index site = 0; site < sites_.cols(); ++site) {
    for (SparseMatrix::InnerIterator entry(stiffness, site); entry; ++entry) {
      const Eigen::Vector3d edge = sites_.col(entry.col()) - sites_.col(site);
      loads[site] +=
          entry.value() * edge.dot(directions.col(site) + directions.col(entry.col())) / 2;
    }
  }
  return loads;
}

}  // namespace fiedler
