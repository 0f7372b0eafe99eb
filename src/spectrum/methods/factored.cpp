// The method "shift-invert" (sparse/shift_invert.hpp), and how carefully its matrix is ordered.
#include <algorithm>

#include "core/costs.hpp"
#include "core/machine.hpp"
#include "spectrum/methods/method.hpp"
#include "spectrum/sparse/shift_invert.hpp"

namespace fiedler {
namespace {

class ShiftInvertMethod final : public EigenMethod {
 public:
  using EigenMethod::EigenMethod;

  double cost(double rival_ns) override {
    const double ordering_ns = (search_.is_mesh() ? 1 : costs::scattered_factor) *
                               ShiftedInverse::ordering_ns(*offers_.matrix);
    const double guess =
        ordering_ns + shift_invert_ns(pencil_, Fill::of_mesh(*offers_.matrix, offers_.front));
    // The guess is rough, so the hoped gain must exceed the ordering that a wrong one wastes.
    const double cautious = guess + ordering_ns;
    if (!inverse_ && cautious >= rival_ns && ordering_ns >= scouting_share * rival_ns) {
      return cautious;
    }
    if (inverse_) {
      weigh_dissection(rival_ns);
    } else {
      inverse_.emplace(*offers_.matrix, offers_.mass);
    }
    return inverse_->fill().bytes() > Fill::memory_share * memory_limit() ? last_resort : left_ns();
  }

  Found run(double /*rival_ns*/) override {
    if (!inverse_) inverse_.emplace(*offers_.matrix, offers_.mass);
    weigh_dissection(never);
    SpectrumSketch seen = search_.sketch(scouting_share * left_ns());
    if (search_.guesses_sketch()) seen = checked_by_inertia(pencil_, *inverse_, seen);
    search_.forget_survey();
    return shift_invert_pairs(search_.to_softest_row(), *inverse_, seen);
  }

 private:
  [[nodiscard]] double left_ns() const { return shift_invert_ns(pencil_, inverse_->fill()); }

  // Orders the matrix again, if that is expected to beat both the first order and the rival.
  void weigh_dissection(double rival_ns) {
    // Nested dissection leaves about this much of the fill of a large mesh.
    const Fill& fill = inverse_->fill();
    const Fill hoped{fill.rows, 0.6 * fill.entries, Fill::dissected_share * fill.flops};
    const double with_dissection =
        ShiftedInverse::dissection_ns(*offers_.matrix) + shift_invert_ns(pencil_, hoped);
    if (is_dissected_ || with_dissection >= std::min(rival_ns, left_ns())) return;
    inverse_->dissect();
    is_dissected_ = true;
  }

  std::optional<ShiftedInverse> inverse_;
  bool is_dissected_ = false;
};

}  // namespace

std::unique_ptr<EigenMethod> shift_invert_method(EigenSearch& search) {
  return std::make_unique<ShiftInvertMethod>(search);
}

}  // namespace fiedler
