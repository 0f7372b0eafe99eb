// The spectrum and the clusters of a fully connected graph on 100,000 points.
#include <cstdlib>
#include <fiedler/fiedler.hpp>
#include <iostream>

int main() {
  const fiedler::Matrix points = fiedler::generate(fiedler::Shape::spiral, 100'000).points;
  const fiedler::KernelGraph graph(points, {.sigma = 3.5});
  std::cout << "plan: " << graph.plan().description << '\n';

  const fiedler::Eigenpairs pairs = fiedler::eigs(graph, 10);
  std::cout << "eigenvalues: " << pairs.values.transpose() << '\n';

  const fiedler::Clustering clustering = fiedler::cluster(graph, 5);
  std::cout << "cluster sizes: " << clustering.sizes.transpose() << '\n';

  return pairs.converged && clustering.converged ? EXIT_SUCCESS : EXIT_FAILURE;
}
