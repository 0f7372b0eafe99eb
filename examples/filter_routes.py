"""The error of each route to a filter on one graph, against its dense eigenpairs."""

import argparse
import warnings

import numpy as np

import fiedler


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", help="a file with an undirected graph of a few thousand nodes")
    graph = fiedler.read_graph(parser.parse_args().graph)
    values, vectors = np.linalg.eigh(np.diag(graph.degrees) - graph.weights.toarray())
    x = np.random.default_rng(0).normal(size=graph.n)
    transform = fiedler.gft(graph)
    warnings.simplefilter("ignore", fiedler.FiedlerWarning)  # the low degrees miss on purpose

    responses = {
        "heat(2)": fiedler.heat(2),
        "low_pass(1.5)": fiedler.low_pass(1.5),
        "low_pass(1.5, 0)": fiedler.low_pass(1.5, 0),
    }
    for name, response in responses.items():
        exact = vectors @ (response(values) * (vectors.T @ x))
        best = fiedler.filter(graph, x, response, details=True)
        results = {f"auto: {best.method}, degree {best.degree}": best.y}
        for method in ("chebyshev", "lanczos"):
            short = fiedler.filter(graph, x, response, method=method, max_degree=20)
            results[f"{method}, up to degree 20"] = short
        results["through a transform, alpha 1"] = fiedler.filter(transform, x, response)
        print(name)
        for route, y in results.items():
            print(f"  {route:<36}{np.linalg.norm(y - exact) / np.linalg.norm(exact):.1e}")


if __name__ == "__main__":
    main()
