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
    if (!inverse_ && guess >= rival_ns && ordering_ns >= scouting_share * rival_ns) return guess;
    const double left_ns = analyze(rival_ns);
    return inverse_->fill().bytes() > Fill::memory_share * memory_limit() ? last_resort : left_ns;
  }

  Found run(double /*rival_ns*/) override {
    const SpectrumSketch seen = search_.sketch(scouting_share * analyze(never));
    search_.forget_survey();
    return shift_invert_pairs(pencil_, *inverse_, seen);
  }

 private:
  // Orders the matrix, as carefully as the time that is to be beaten allows. Returns the time that
  // is then left to spend.
  double analyze(double rival_ns) {
    if (!inverse_) {
      inverse_.emplace(*offers_.matrix, offers_.mass);
      // Nested dissection leaves about this much of the fill of a large mesh.
      const Fill& fill = inverse_->fill();
      const Fill hoped{fill.rows, 0.6 * fill.entries, Fill::dissected_share * fill.flops};
      const double with_dissection =
          ShiftedInverse::dissection_ns(*offers_.matrix) + shift_invert_ns(pencil_, hoped);
      if (with_dissection < std::min(rival_ns, shift_invert_ns(pencil_, fill))) inverse_->dissect();
    }
    return shift_invert_ns(pencil_, inverse_->fill());
  }

  std::optional<ShiftedInverse> inverse_;
};

}  // namespace

std::unique_ptr<EigenMethod> shift_invert_method(EigenSearch& search) {
  return std::make_unique<ShiftInvertMethod>(search);
}

}  // namespace fiedler
