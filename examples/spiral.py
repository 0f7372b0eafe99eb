"""The spectrum and the clusters of a fully connected graph on 100,000 points."""

import fiedler

points = fiedler.generate("spiral", 100_000).points
graph = fiedler.KernelGraph(points, sigma=3.5)
print("plan:", graph.plan.description)

pairs = fiedler.eigs(graph, 10)
print("eigenvalues:", pairs.values.round(6))
print("cluster sizes:", fiedler.cluster(graph, 5).sizes)
