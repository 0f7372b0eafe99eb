// A weighted graph as an operator, and its Laplacians. Copies of a graph share its data.
#pragma once

#include <memory>
#include <string_view>

#include "fiedler/operator.hpp"

namespace fiedler {

/// With weights W and degrees D = diag(W 1). An isolated node has a zero row in all three.
enum class Laplacian {
  combinatorial,  ///< D - W
  normalized,     ///< I - D^-1/2 W D^-1/2
  random_walk,    ///< I - D^-1 W; named "random-walk"
};

std::string_view name(Laplacian kind);
Laplacian parse_laplacian(std::string_view text);

/// The condition on the boundary of a Mesh. A graph or a matrix has none.
enum class Boundary {
  neumann,    ///< nothing flows across it
  dirichlet,  ///< values are 0 on it
};

std::string_view name(Boundary boundary);
Boundary parse_boundary(std::string_view text);

class Mesh;
struct GraphCore;

/// A Laplacian of a graph, in the order of the graph's nodes.
class LaplacianOperator : public Operator {
 public:
  LaplacianOperator(std::shared_ptr<const GraphCore> core, Laplacian kind);

  [[nodiscard]] Index size() const override;
  [[nodiscard]] Ranks ranks() const override;
  void multiply(ConstBlock x, Block y) const override;

  /// The transpose, which differs from this operator for the random-walk form or a directed graph.
  [[nodiscard]] LaplacianOperator transposed() const;

 private:
  std::shared_ptr<const GraphCore> core_;
  Vector diagonal_, left_, right_;  // L = diag(diagonal) - diag(left) W diag(right)
};

/// As an operator a graph is its weight matrix W, whose diagonal is zero.
class Graph : public Operator {
 public:
  /// The number of nodes, on all ranks. Vectors and results have size() rows.
  [[nodiscard]] Index n() const;

  [[nodiscard]] Vector degrees() const;
  [[nodiscard]] LaplacianOperator laplacian(Laplacian kind = Laplacian::normalized) const;

  /// The number of connected components. An isolated node is one. A `radial` kernel counts as
  /// linking all points, even where it is 0.
  [[nodiscard]] Index components() const;

  /// The most that a rank sends to others in a product with one vector, as measured.
  [[nodiscard]] double bytes_per_product() const;

  [[nodiscard]] Index size() const override;
  [[nodiscard]] Ranks ranks() const override;
  void multiply(ConstBlock x, Block y) const override;

  /// The graph as the library's solvers see it. The type is private to the library.
  [[nodiscard]] const GraphCore& core() const { return *core_; }

 protected:
  explicit Graph(std::shared_ptr<const GraphCore> core);

 private:
  std::shared_ptr<const GraphCore> core_;
};

}  // namespace fiedler
