// A symmetric matrix under a sequence of turns A <- G' A G. No form walks along columns.
#pragma once

#include <memory>
#include <span>

#include "fourier/rotations/storage.hpp"
#include "fourier/rotations/turn.hpp"

namespace fiedler::rotations {

class WorkingMatrix {
 public:
  struct Entry {
    std::int32_t column;
    std::int32_t time;
    double value;
  };

  virtual ~WorkingMatrix() = default;

  [[nodiscard]] const Vector& diagonal() const { return diagonal_; }

  /// The entries beside the diagonal, in no order. Those below `share` of the largest may be
  /// absent.
  virtual std::span<const Entry> offers(Index i, double share) = 0;

  /// A bound on the entries that `share` kept out of the last offers.
  [[nodiscard]] double withheld() const { return withheld_; }

  /// When a row last turned, and the present.
  [[nodiscard]] std::int32_t turned_at(Index i) const { return turned_at_[i]; }
  [[nodiscard]] std::int32_t now() const { return now_; }

  /// Takes two rows in hand, and returns their diagonal block. `turn` must follow.
  virtual Block2 load(std::int32_t first, std::int32_t second) = 0;

  /// The rows in hand times those of `other`, which has the same form and the same rows in hand,
  /// outside their diagonal blocks.
  [[nodiscard]] virtual Block2 times(const WorkingMatrix& other) const = 0;

  virtual void turn(const Block2& g) = 0;

  /// Sums of squares: of the entries beside the diagonal, and of those dropped for each reason.
  virtual double kept_energy() = 0;
  [[nodiscard]] double dropped_small() const { return dropped_small_; }
  [[nodiscard]] double dropped() const { return dropped_small_ + dropped_surplus_; }

  /// An estimate of the time that all turns have taken.
  [[nodiscard]] double nanoseconds() const { return nanoseconds_; }

 protected:
  explicit WorkingMatrix(Index size) : diagonal_(Vector::Zero(size)), turned_at_(size) {}

  Vector diagonal_;
  Indices turned_at_;
  std::int32_t now_ = 0;
  double withheld_ = 0;
  double dropped_small_ = 0;
  double dropped_surplus_ = 0;
  double nanoseconds_ = 0;

  // The rows in hand.
  std::int32_t first_ = 0;
  std::int32_t second_ = 0;
  Block2 block_{};
};

std::unique_ptr<WorkingMatrix> dense_working(const SparseMatrix& matrix, Storage storage);
std::unique_ptr<WorkingMatrix> tiled_working(const SparseMatrix& matrix, Storage storage);
std::unique_ptr<WorkingMatrix> sparse_working(const SparseMatrix& matrix, Storage storage);

inline std::unique_ptr<WorkingMatrix> make_working(const SparseMatrix& matrix, Storage storage) {
  if (storage.form == Storage::Form::dense) return dense_working(matrix, storage);
  return (storage.form == Storage::Form::tiled ? tiled_working : sparse_working)(matrix, storage);
}

}  // namespace fiedler::rotations
