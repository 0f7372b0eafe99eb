// The method "hierarchical", which hierarchy/eigensolver.hpp describes.
#include "hierarchy/eigensolver.hpp"
#include "spectrum/methods/method.hpp"

namespace fiedler {
namespace {

class HierarchicalMethod final : public EigenMethod {
 public:
  using EigenMethod::EigenMethod;

  double cost(double /*rival_ns*/) override {
    if (!search_.is_mesh()) return never;  // it would not coarsen
    return 1e9 * hierarchical_seconds(*offers_.matrix, pencil_.count, pencil_.options.tol);
  }

  Found run(double /*rival_ns*/) override {
    search_.forget_survey();
    HierarchicalResult result =
        hierarchical_pairs({*offers_.matrix, offers_.mass, offers_.scaling, pencil_.known},
                           pencil_.count, pencil_.lanczos_options(Panel::widest));
    if (!result.pairs) return Found::given_way(EigsMethod::hierarchical, result.detail);
    return {std::move(*result.pairs), EigsMethod::hierarchical, result.detail};
  }
};

}  // namespace

std::unique_ptr<EigenMethod> hierarchical_method(EigenSearch& search) {
  return std::make_unique<HierarchicalMethod>(search);
}

}  // namespace fiedler
