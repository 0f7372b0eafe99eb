// The fields of the Python results that several parts of the module return.
#pragma once

#include "bindings.hpp"
#include "fiedler/eigs.hpp"
#include "fiedler/solve.hpp"

namespace fiedler::python {

/// Takes from a result the fields that every task has.
template <class Result>
nb::dict spectrum_fields(Result& result) {
  nb::dict fields;
  fields["values"] = to_numpy(std::move(result.values));
  fields["residuals"] = to_numpy(std::move(result.residuals));
  fields["converged"] = result.converged;
  fields["method"] = name(result.method);
  fields["warnings"] = to_texts(result.warnings);
  return fields;
}

inline nb::dict pair_fields(Eigenpairs pairs) {
  nb::dict fields = spectrum_fields(pairs);
  fields["vectors"] = to_numpy(std::move(pairs.vectors));
  fields["products"] = pairs.products;
  fields["detail"] = to_text(pairs.detail);
  return fields;
}

inline nb::dict solution_fields(Solution solution) {
  nb::dict fields;
  fields["x"] = to_numpy(std::move(solution.x));
  fields["iterations"] = solution.iterations;
  fields["residual"] = solution.residual;
  fields["converged"] = solution.converged;
  fields["method"] = name(solution.method);
  fields["warnings"] = to_texts(solution.warnings);
  fields["preconditioner"] = solution.preconditioner;
  return fields;
}

}  // namespace fiedler::python
