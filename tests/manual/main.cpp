// Runs the manual's C++ snippets, each in a scope of its own, with the names that they take as
// given.
#include <fiedler/fiedler.hpp>
#include <fiedler/mpi.hpp>
#include <iostream>

int main() {
  MPI_Init(nullptr, nullptr);
  const fiedler::Matrix points = fiedler::generate(fiedler::Shape::spiral, 300).points;
  const fiedler::SparseGraph graph = fiedler::knn_graph(points);
  const fiedler::SparseMatrix weights = graph.weights();
  const fiedler::Matrix& x = points;
  const fiedler::Matrix& b = points;
  const fiedler::Matrix& values = points;
#include "snippets.inc"
  MPI_Finalize();
}
