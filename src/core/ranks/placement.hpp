// The rows that a rank is given need not be those that it holds. An operator moves each row to the
// rank that has its neighbours, once, and moves results back at the end.
#pragma once

#include <functional>
#include <memory>

#include "core/ranks/route.hpp"

namespace fiedler {

/// Held rows ascend by their numbers. All ranks call each function together, but for the
/// default constructor, `moves` and `given_rows`.
class Placement {
 public:
  /// The rows stay, and nothing talks.
  Placement() = default;

  /// Given row i is held by the rank owners[i].
  Placement(const Ranks& ranks, const Indices& owners);

  [[nodiscard]] bool moves() const { return route_ != nullptr; }

  /// Only if the rows move.
  [[nodiscard]] Index given_rows() const { return std::ssize(route_->rows()); }

  /// The number of each held row among the rows of all ranks. Empty if the rows stay.
  [[nodiscard]] Indices numbers() const;

  [[nodiscard]] Matrix to_held(const View& given) const;
  [[nodiscard]] Matrix to_given(Matrix held) const;

  [[nodiscard]] Labels labels_to_held(const Labels& given) const;
  [[nodiscard]] Labels labels_to_given(Labels held) const;

  /// y = A x on the given rows, from a product on the held ones.
  void multiply(const ConstBlock& x, Block y,
                const std::function<void(const ConstBlock&, const Block&)>& product) const;

 private:
  std::shared_ptr<const Route> route_;
  Index first_number_ = 0;
};

}  // namespace fiedler
