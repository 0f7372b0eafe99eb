// Reading graphs and matrices from files: Matrix Market, edge lists, METIS, SciPy's NPZ, and dense
// tables and arrays. Errors are as in io.hpp; docs/formats.md lists the rules.
//
//   const fiedler::SparseInput file = fiedler::read_sparse("friends.edges");
//   const fiedler::SparseGraph graph(file.matrix, {.directed = file.directed});
//   const fiedler::Labels labels = fiedler::cluster(graph, 4).labels;  // as file.nodes
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "fiedler/io.hpp"
#include "fiedler/sparse_graph.hpp"

namespace fiedler {

/// A graph or a matrix, and how its file was understood.
struct SparseInput {
  InputKind kind = InputKind::automatic;  ///< graph or matrix
  SparseMatrix matrix;                    ///< of a graph, the weights, without a diagonal
  bool directed = false;
  Index self_loops = 0;  ///< that were dropped from a graph

  /// The name of each row; empty if the file only numbers them. The nodes of an edge list ascend:
  /// by value if all are whole numbers, and else by the code points of their names.
  std::vector<std::string> nodes;

  /// If ranks share the rows, a partition for SparseGraphOptions or EigsOptions.
  std::vector<int> owners;

  Index first_number = 0;  ///< of the first row: 1 in Matrix Market and METIS files
  std::string format;      ///< "Matrix Market", "edge list", "METIS", "NPZ", "NPY" or "CSV"
  std::string reason;      ///< for `kind`, if the entries had to decide it
  std::vector<Detail> details;
  std::vector<std::string> warnings;  ///< for the user: all that was passed over or guessed
};

/// `options.kind` is graph, matrix, or automatic for whichever the content suggests.
SparseInput read_sparse(const std::filesystem::path& path, const ReadOptions& options = {});

/// These two call `read_sparse`, which also gives the nodes' names and the warnings.
SparseGraph read_graph(const std::filesystem::path& path, const ReadOptions& options = {});
SparseMatrix read_matrix(const std::filesystem::path& path, const ReadOptions& options = {});

}  // namespace fiedler
