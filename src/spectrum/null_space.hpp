// The null space of a Laplacian on slots. It has one vector for each component, and as their
// supports are disjoint, all are held in the space of one.
#pragma once

#include <vector>

#include "graph/graph_core.hpp"

namespace fiedler {

/// The projector N = sum over the components of right left', with left' right = 1. It commutes with
/// the Laplacian, and is orthogonal except for the random-walk form. A directed graph's null
/// vectors have no closed form, so for it N = 0.
class NullSpace {
 public:
  /// The components that are `grounded` have no null vector. An empty list marks none.
  NullSpace(const GraphCore& core, Laplacian kind, std::vector<bool> grounded = {});

  [[nodiscard]] bool is_grounded(Index component) const {
    return !grounded_.empty() && grounded_[component];
  }

  /// left' x, with a row for each component.
  [[nodiscard]] Matrix coefficients(const ConstBlock& x) const;

  /// x += right coefficients.
  void add(const Matrix& coefficients, Block x) const;

  /// x -= N x.
  void remove(Block x) const;

 private:
  struct Run {  // consecutive slots of one component
    Index begin;
    Index size;
    Index component;
  };

  template <class Work>
  void for_each_run(Index columns, const Work& work) const;

  const GraphCore& core_;
  std::vector<bool> grounded_;
  std::vector<Run> runs_;
  Vector right_;
  Vector left_;
};

}  // namespace fiedler
