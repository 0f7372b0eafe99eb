#include "fiedler/signature.hpp"

#include <cmath>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "spectrum/mesh_spectrum.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 2> signature_names{"heat", "wave"};

constexpr Index default_pairs = 99;

// The times run from where the last pair has decayed this much to where the first has.
constexpr double heat_decay = 1e4;

// A wave's standard deviation, as a share of the range of log(lambda).
constexpr double wave_width = 0.07;

Vector even_in_logarithm(Index count, double low, double high) {
  if (count == 1) return Vector::Constant(1, std::exp((low + high) / 2));
  return Eigen::ArrayXd::LinSpaced(count, low, high).exp();
}

// These have a row for each eigenvalue, and a column for each scale.
Matrix heat_weights(const Vector& values, const Vector& times) {
  return (-values * times.transpose()).array().exp();
}

Matrix wave_weights(const Eigen::ArrayXd& logarithms, const Vector& centres, double width) {
  Matrix weights(logarithms.size(), centres.size());
  for (Index j = 0; j < centres.size(); ++j) {
    const Eigen::ArrayXd exponents = ((logarithms - std::log(centres[j])) / width).square() / 2;
    weights.col(j) = (exponents.minCoeff() - exponents).exp();
    weights.col(j) /= weights.col(j).sum();
  }
  return weights;
}

void check_scales(const SignatureOptions& options) {
  check_range(options.scales ? options.scales->size() : options.count, 1, 100'000,
              options.scales ? "the number of scales" : "count");
  for (const double scale : options.scales.value_or(Vector())) {
    if (!(scale > 0 && std::isfinite(scale))) {
      refuse("scales has the entry {}; each must be finite and above 0", scale);
    }
  }
}

}  // namespace

std::string_view name(SignatureKind kind) {
  return signature_names.at(static_cast<std::size_t>(kind));
}

SignatureKind parse_signature_kind(std::string_view text) {
  return parse_name<SignatureKind>(text, signature_names, "kind");
}

Signature signature(const Mesh& mesh, SignatureKind kind, const SignatureOptions& options) {
  check_scales(options);
  const MeshPencil& pencil = mesh.core().pencil_for(options.solver.boundary);
  const Index nulls = pencil.free_parts.count;
  const Index k = options.k.value_or(std::min(nulls + default_pairs, pencil.size()));
  if (k <= nulls && pencil.size() > 0) {
    refuse("k is {}; it must be above {}, the number of eigenvalues that are 0", k, nulls);
  }
  Eigenpairs pairs = mesh_pairs(mesh.core(), k, options.solver);
  const double last = pairs.values[k - 1];
  const Eigen::ArrayXd logarithms =
      pairs.values.tail(k - nulls).cwiseMax(1e-14 * last).array().log();
  const double low = logarithms[0];
  const double high = std::log(last);

  Signature result{{}, {}, pairs.values, pairs.converged, pairs.method, std::move(pairs.warnings)};
  Matrix weights = Matrix::Zero(k, options.scales ? options.scales->size() : options.count);
  bool beyond = false;
  if (kind == SignatureKind::heat) {
    const double decay = std::log(std::log(heat_decay));
    result.scales =
        options.scales.value_or(even_in_logarithm(options.count, decay - high, decay - low));
    weights = heat_weights(pairs.values, result.scales);
    beyond = weights.row(k - 1).maxCoeff() > 100 / heat_decay;
  } else {
    const double width = wave_width * std::max(high - low, 1e-3);
    result.scales = options.scales.value_or(
        even_in_logarithm(options.count, low + 2 * width, high - 2 * width));
    weights.bottomRows(k - nulls) = wave_weights(logarithms, result.scales, width);
    beyond = options.scales && result.scales.maxCoeff() > last;
  }
  if (beyond && k < pencil.size()) {
    result.warnings.push_back(fmt::format(
        "the {} eigenpairs end at {:.3g}, which is too low for some of the scales; raise k", k,
        last));
  }
  pairs.vectors = pairs.vectors.cwiseAbs2();
  result.values = pencil.to_vertices(product_of(pairs.vectors, Form::plain, weights, Form::plain));
  return result;
}

}  // namespace fiedler
