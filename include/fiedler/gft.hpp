// Fast approximate graph Fourier transforms (Rusu and Rosasco, 2021): A is about
// T diag(spectrum) T^-1, where T is a product of factors that each touch two entries.
//
//   const fiedler::FourierTransform transform = fiedler::gft(graph, {.alpha = 2});
//   const fiedler::Matrix coefficients = transform.forward(signals);
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/graph.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

enum class GftMethod {
  automatic,  ///< named "auto": rotations for a symmetric matrix, and else shears
  rotations,  ///< rotations and reflections, so that T is orthogonal
  shears,     ///< scalings and shears, for any matrix
};

/// How the pair of rows for the next rotation is chosen.
enum class GftScore {
  automatic,  ///< named "auto": whichever of the next two leaves less error
  gap,        ///< a large entry between diagonal entries that lie far apart
  jacobi,     ///< the largest entry
  paper,      ///< the largest fall of the error for the current spectrum (Theorem 1)
};

std::string_view name(GftMethod method);
std::string_view name(GftScore score);
GftMethod parse_gft_method(std::string_view text);
GftScore parse_gft_score(std::string_view text);

struct GftOptions {
  /// The budget: round(alpha n log2 n) factors, or a count. Without either it is alpha = 1, or with
  /// `error` as many as that takes.
  std::optional<double> alpha{};
  std::optional<Index> factors{};
  std::optional<double> error{};  ///< stops once the relative squared error is this small

  Laplacian laplacian = Laplacian::combinatorial;  ///< of a graph
  GftMethod method = GftMethod::automatic;
  bool quick = false;  ///< one greedy pass, without stages or polishing

  GftScore score = GftScore::automatic;
  std::optional<Index> stages{};  ///< of growth, between which weak factors are pruned
  std::optional<Index> sweeps{};  ///< of polishing at the end
  bool reselect = false;          ///< the last sweeps also choose each factor's rows anew; slow

  Vector spectrum{};           ///< to start from, in any order; by default the diagonal
  bool keep_spectrum = false;  ///< never updates it

  /// For a Laplacian and rotations: one more reflection on each component makes its null vector a
  /// column of T.
  bool exact_null = true;

  double max_condition = 100;  ///< of T, for shears
  std::uint64_t seed = 0;
};

using FloatMatrix = Eigen::MatrixXf;

struct Factorization;

/// Copies share their data. All members may be called from several threads at once.
class FourierTransform {
 public:
  /// The type is private to the library.
  explicit FourierTransform(Factorization factorization);

  [[nodiscard]] Index n() const;

  /// T^-1 x for each column. Row j of the result belongs to spectrum()[j].
  [[nodiscard]] Matrix forward(const View& x) const;
  [[nodiscard]] FloatMatrix forward_float(const FloatMatrix& x) const;

  /// T c for each column.
  [[nodiscard]] Matrix inverse(const View& c) const;
  [[nodiscard]] FloatMatrix inverse_float(const FloatMatrix& c) const;

  [[nodiscard]] const Vector& spectrum() const;  ///< ascending
  [[nodiscard]] Index factors() const;           ///< below the budget if no more would help
  [[nodiscard]] Index layers() const;            ///< of factors that share no row

  /// |A - T diag(spectrum) T^-1|^2 / |A|^2 in the Frobenius norm.
  [[nodiscard]] double error() const;

  [[nodiscard]] double condition() const;  ///< of T in the 2-norm; 1 for rotations
  [[nodiscard]] GftMethod method() const;  ///< the one that ran
  [[nodiscard]] bool converged() const;    ///< false if a target error was missed
  [[nodiscard]] const std::vector<std::string>& warnings() const;
  [[nodiscard]] const std::string& detail() const;  ///< a line on what the build chose to do

  /// The names of the nodes, which are saved with the transform. Empty if there are none.
  [[nodiscard]] const std::vector<std::string>& nodes() const;
  [[nodiscard]] FourierTransform with_nodes(std::vector<std::string> names) const;

  /// `load` opens the file.
  void save(const std::filesystem::path& path) const;

  /// The transform as the library sees it.
  struct Parts;
  [[nodiscard]] const Parts& parts() const { return *parts_; }
  [[nodiscard]] const Factorization& factorization() const;

 private:
  std::shared_ptr<const Parts> parts_;
};

/// Of a Laplacian of the graph, which may be directed.
FourierTransform gft(const Graph& graph, const GftOptions& options = {});

/// Of any square matrix.
FourierTransform gft(const SparseMatrix& matrix, const GftOptions& options = {});

}  // namespace fiedler
