// The dense working matrix. A turn changes its two rows at once, and every other row replays the
// turns of its columns when it is next needed.
#include <cblas.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/memory.hpp"
#include "core/progress.hpp"
#include "fourier/rotations/working_matrix.hpp"

namespace fiedler::rotations {
namespace {

// Zeros start as this. Otherwise fill would fade into subnormal numbers, which are slow.
constexpr double nearly_zero = 1e-100;

// Row i is column i of `rows_`, where the diagonal entry is kept at 0.
class DenseWorking final : public WorkingMatrix {
 public:
  DenseWorking(const SparseMatrix& matrix, Storage storage)
      : WorkingMatrix(matrix.rows()),
        n_(static_cast<int>(matrix.rows())),
        threshold_(storage.threshold),
        rows_(allocate(n_, n_)),
        current_at_(n_),
        offers_(n_) {
    rows_.setConstant(nearly_zero);
    for (Index i = 0; i < n_; ++i) {
      for (SparseMatrix::InnerIterator entry(matrix, i); entry; ++entry) {
        (entry.col() == i ? diagonal_[i] : rows_(entry.col(), i)) = entry.value();
      }
      rows_(i, i) = 0;
    }
  }

  std::span<const Entry> offers(Index i, double share) override {
    const double* row = current(i);
    withheld_ = share * Vector::Map(row, n_).cwiseAbs().maxCoeff();
    const double least = std::max(threshold_, withheld_);
    std::size_t count = 0;
    for (std::int32_t j = 0; j < n_; ++j) {
      if (std::abs(row[j]) >= least) offers_[count++] = {j, now_, row[j]};
    }
    return {offers_.data(), count};
  }

  Block2 load(std::int32_t first, std::int32_t second) override {
    first_ = first;
    second_ = second;
    const double between = std::exchange(current(first)[second], 0);
    current(second)[first] = 0;
    return block_ = {diagonal_[first], between, between, diagonal_[second]};
  }

  [[nodiscard]] Block2 times(const WorkingMatrix& other) const override {
    const auto dot = [&](Index i, Index j) {
      return cblas_ddot(n_, rows_.col(i).data(), 1,
                        static_cast<const DenseWorking&>(other).rows_.col(j).data(), 1);
    };
    return {dot(first_, first_), dot(first_, second_), dot(second_, first_), dot(second_, second_)};
  }

  void turn(const Block2& g) override {
    double* first = rows_.col(first_).data();
    double* second = rows_.col(second_).data();
    cblas_drot(n_, first, 1, second, 1, g.a11, g.a21);
    if (g.a11 * g.a22 < g.a12 * g.a21) cblas_dscal(n_, -1, second, 1);  // a reflection
    const Block2 block = conjugated(block_, g);
    diagonal_[first_] = block.a11;
    diagonal_[second_] = block.a22;
    first[second_] = second[first_] = block.a12;
    history_.push_back({first_, second_, g});
    turned_at_[first_] = turned_at_[second_] = current_at_[first_] = current_at_[second_] = ++now_;
    nanoseconds_ += 5.0 * n_ + 200;
    checkpoint();
  }

  double kept_energy() override {
    double sum = 0;
    for (Index i = 0; i < n_; ++i) sum += Vector::Map(current(i), n_).squaredNorm();
    return sum;
  }

 private:
  struct Turn {
    std::int32_t first;
    std::int32_t second;
    Block2 g;
  };

  double* current(Index i) {
    double* row = rows_.col(i).data();
    // Replaying jumps about the row, which would wait for memory at each of its lines.
    if (now_ - current_at_[i] > n_ / 16) {
      for (Index j = 0; j < n_; j += line) __builtin_prefetch(row + j, 1);
    }
    for (const auto& [first, second, g] :
         std::span(history_).subspan(std::exchange(current_at_[i], now_))) {
      const double x = row[first];
      const double y = row[second];
      const double turned = g.a11 * x + g.a21 * y;
      row[second] = g.a12 * x + g.a22 * y;
      row[first] = turned;
    }
    return row;
  }

  int n_;
  double threshold_;
  Matrix rows_;
  Indices current_at_;
  std::vector<Turn> history_;
  std::vector<Entry> offers_;
};

}  // namespace

std::unique_ptr<WorkingMatrix> dense_working(const SparseMatrix& matrix, Storage storage) {
  return std::make_unique<DenseWorking>(matrix, storage);
}

}  // namespace fiedler::rotations
