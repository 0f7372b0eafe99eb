// The methods of `eigs`. Each says whether it applies to a problem, what it would cost, and runs.
// A new one is a file in this folder and a line in list.cpp.
#pragma once

#include <limits>
#include <memory>
#include <optional>

#include "core/ranks/row_space.hpp"
#include "core/sparse_product.hpp"
#include "graph/slot_laplacian.hpp"
#include "krylov/density.hpp"
#include "krylov/row_scales.hpp"
#include "spectrum/pencil.hpp"

namespace fiedler {

/// What a problem offers beyond products. Whatever it lacks is null or empty.
struct Offers {
  Index best_block = Panel::widest;  ///< as in GraphCore
  const RowScales* rows = nullptr;   ///< of a sparse problem

  // Of a sparse problem on one rank. The rows are ordered for locality.
  const SparseProduct* product = nullptr;  ///< the pencil's matrix
  const SparseMatrix* matrix = nullptr;    ///< its entries, with the whole diagonal
  const SparseMatrix* mass = nullptr;
  double front = 0;  ///< LocalityOrder::front

  /// Of a sparse problem on several ranks: the entries among this rank's rows.
  const SparseMatrix* own_block = nullptr;

  Vector scaling{};  ///< of either, as in HierarchicalProblem

  /// Of a surface: about how many eigenvalues lie in each unit from 0 on (Weyl's law).
  double density = 0;

  const SlotLaplacian* laplacian = nullptr;  ///< if the pencil is a graph's
};

/// A problem, and what the methods learn about it on the way.
class EigenSearch {
 public:
  EigenSearch(const Pencil& given, const Offers& offered) : pencil(given), offers(offered) {}

  const Pencil& pencil;
  const Offers& offers;

  /// About the last value that is sought, once a forecast has found that out. Otherwise 0.
  double last_value = 0;

  /// Of the pencil's matrix. It is begun at the first call, and goes on from there.
  DensitySurvey& survey();
  void forget_survey() { survey_.reset(); }

  /// Whether a sparse problem has small separators among this rank's rows.
  bool is_mesh();

  /// The spectrum of a sparse problem, as far as a survey of about this cost sees it. None is begun
  /// that is sure to end unresolved.
  SpectrumSketch sketch(double nanoseconds);

  /// Whether that comes from `Offers::density` in place of a survey, and so may be far off.
  [[nodiscard]] bool guesses_sketch() const;

  /// The pencil with the floor of its softest row, which the result will be judged by.
  [[nodiscard]] Pencil to_softest_row() const;

 private:
  [[nodiscard]] double cutoff_bound() const;

  std::optional<DensitySurvey> survey_;
  std::optional<double> cutoff_bound_;
  std::optional<bool> is_mesh_;
};

class EigenMethod {
 public:
  /// The cost of a method that `auto` does not take, and of one that it takes only if it must.
  static constexpr double never = std::numeric_limits<double>::infinity();
  static constexpr double last_resort = std::numeric_limits<double>::max();

  /// The share of the best time so far that may go into learning whether a method is faster.
  static constexpr double scouting_share = 0.1;

  explicit EigenMethod(EigenSearch& search)
      : search_(search), pencil_(search.pencil), offers_(search.offers) {}
  virtual ~EigenMethod() = default;

  /// Nanoseconds on one thread. It is asked first with 0, and then again with the least cost of the
  /// other methods, which says how much a better forecast is worth.
  virtual double cost(double rival_ns) = 0;

  /// A method may give way if it cannot go on, or has taken as long as its rival would.
  virtual Found run(double rival_ns) = 0;

 protected:
  EigenSearch& search_;
  const Pencil& pencil_;
  const Offers& offers_;
};

std::unique_ptr<EigenMethod> dense_method(EigenSearch& search);
std::unique_ptr<EigenMethod> lanczos_method(EigenSearch& search);
std::unique_ptr<EigenMethod> chebyshev_method(EigenSearch& search);
std::unique_ptr<EigenMethod> shift_invert_method(EigenSearch& search);
std::unique_ptr<EigenMethod> hierarchical_method(EigenSearch& search);
std::unique_ptr<EigenMethod> lobpcg_method(EigenSearch& search);
std::unique_ptr<EigenMethod> nystrom_method(EigenSearch& search);

/// Refuses a method that is named and does not apply. `sparse` is true also for a matrix.
void check_method(EigsMethod method, bool sparse, const RowSpace& space);

/// Runs the method that the options name, or else the one that is expected to be fastest. A mass
/// has a unit diagonal.
Found find_pairs(const Pencil& pencil, const Offers& offers);

}  // namespace fiedler
