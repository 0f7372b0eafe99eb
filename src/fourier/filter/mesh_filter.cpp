// `filter` for a mesh, with L = M^-1 K.
//
// One tiny triangle gives L a huge eigenvalue, and a polynomial in L a degree to match. So the
// response may instead be expanded in C = tau L (1 + tau L)^-1, whose eigenvalues lie in [0, 1)
// on any mesh (van den Eshof and Hochbruck, 2006). A step takes the lowest eigenpairs.
#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/machine.hpp"
#include "core/progress.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "fourier/filter/low_band.hpp"
#include "fourier/filter/samples.hpp"
#include "fourier/filter/series.hpp"
#include "krylov/chebyshev.hpp"
#include "spectrum/mesh_spectrum.hpp"
#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {
namespace filtering {
namespace {

// A factor of a surface takes about as long as this many products with L, and a solve as long as
// the second number. In a volume both grow with the size, as the separators do.
constexpr double factor_products = 400;
constexpr double solve_products = 12;

// C = 1 - (M + tau K)^-1 M.
class Compressed final : public PanelOperator {
 public:
  Compressed(const MeshPencil& pencil, double tau)
      : mass_(pencil.mass), inverse_(pencil.mass + tau * pencil.stiffness, nullptr) {
    inverse_.dissect_if_faster();
    if (!inverse_.factor(0))
      throw std::runtime_error("the mesh's matrices have no Cholesky factor");
  }

  [[nodiscard]] Index size() const override { return mass_.size(); }

  void update(const Panel& x, const Update& terms, Panel& y) const override {
    auto weighted = pool_.borrow(x.rows(), x.width());
    auto solved = pool_.borrow(x.rows(), x.width());
    mass_.update(x, {}, weighted);
    inverse_.update(weighted, {}, solved);
    Update with_identity = terms;
    with_identity.input += terms.product;
    combine(solved, x, with_identity, y);
  }

 private:
  SparseProduct mass_;
  ShiftedInverse inverse_;
};

// A series in C, or with tau = 0 in L itself.
struct Expansion {
  [[nodiscard]] double place(double eigenvalue) const {
    return tau > 0 ? tau * eigenvalue / (1 + tau * eigenvalue) : eigenvalue;
  }
  [[nodiscard]] Index degree() const { return std::ssize(series.coefficients) - 1; }

  double tau = 0;
  Series series{};
};

class MeshFilter {
 public:
  MeshFilter(const MeshCore& mesh, const View& x, const Response& response,
             const FilterOptions& options)
      : mesh_(mesh),
        pencil_(mesh.pencil_for(options.boundary)),
        response_(response),
        options_(options),
        rest_(pencil_.to_rows(x)),
        sizes_(pencil_.norms(rest_)),
        null_part_(pencil_.null_part(rest_)) {
    rest_ -= null_part_;
    rest_ -= pencil_.null_part(rest_);
    null_part_ *= gains_at(response, Vector::Zero(1))[0];
    // Gershgorin's bound. A full mass is at least half of its diagonal.
    const Vector sums = pencil_.stiffness.cwiseAbs() * Vector::Ones(pencil_.size());
    top_ = (pencil_.is_lumped() ? 1 : 2) * sums.cwiseQuotient(pencil_.mass.diagonal()).maxCoeff();
    typical_ = sums.sum() / pencil_.masses.sum();
    if (top_ == 0) top_ = typical_ = 1;
    take_samples();
  }

  Filtered run() && {
    const FilterMethod method = options_.method;
    const bool automatic = method == FilterMethod::automatic;
    if (method == FilterMethod::lanczos || method == FilterMethod::dense ||
        (method == FilterMethod::chebyshev && !pencil_.is_lumped())) {
      refuse("method is '{}'; this mesh takes 'auto', {}'rational' or 'eigs'", name(method),
             pencil_.is_lumped() ? "'chebyshev', " : "");
    }
    if (method != FilterMethod::eigs) by_series(automatic);
    if (method == FilterMethod::eigs || (automatic && !result_.converged)) by_low_band(automatic);
    if (result_.y.rows() == 0) by_series(false);
    if (!result_.converged) {
      result_.warnings.push_back(fmt::format(
          "the filter did not converge: its error may be {:.2g}, and tol is {}; take a smoother "
          "response, or a larger tol or max_degree",
          result_.error, options_.tol));
    }
    return std::move(result_);
  }

 private:
  // The spectrum spans many powers of ten, so every one of them is sampled.
  void take_samples() {
    constexpr double step = 0.005;
    const double lowest = std::log(1e-12 * std::min(typical_, top_));
    const auto count = static_cast<Index>((std::log(top_) - lowest) / step);
    const Vector usual = all_samples(response_, top_);
    samples_.resize(usual.size() + count);
    samples_ << usual, Eigen::ArrayXd::LinSpaced(count, lowest, std::log(top_)).exp().min(top_);
    std::ranges::sort(samples_);
    gains_ = gains_at(response_, samples_);
    largest_gain_ = gains_.cwiseAbs().maxCoeff();
  }

  // Where the response has made half of all its changes.
  [[nodiscard]] double middle_eigenvalue() const {
    const Index count = gains_.size() - 1;
    const Vector changes = (gains_.tail(count) - gains_.head(count)).cwiseAbs();
    Index i = 0;
    for (double left = changes.sum() / 2; i + 1 < count && left > changes[i];) left -= changes[i++];
    return samples_[i + 1];
  }

  [[nodiscard]] Expansion expand(double tau, double allowed, Index most_degree) const {
    Expansion found{tau};
    const auto eigenvalues = [&](const Vector& places) -> Vector {
      if (tau == 0) return places;
      return (places.array() / (tau * (1 - places.array()).max(1e-300))).min(top_).max(0);
    };
    // The samples below take the place of the edges.
    const Response composed{
        [&](const Vector& places) { return gains_at(response_, eigenvalues(places)); }};
    const double end = found.place(top_);
    Series& series = found.series = chebyshev_series(composed, end, {0, allowed}, most_degree);

    // Clenshaw's recurrence in Reinsch's form, which keeps the digits near the eigenvalue 0.
    const Eigen::ArrayXd rise =
        samples_.unaryExpr([&](double at) { return 4 * found.place(at) / end; });
    Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(rise.size());
    Eigen::ArrayXd pairs = sums;
    for (Index j = found.degree(); j > 0; --j) {
      pairs = series.coefficients[j] + rise * sums - pairs;
      sums = pairs - sums;
    }
    const double worst =
        (series.coefficients[0] + rise / 2 * sums - pairs - gains_.array()).abs().maxCoeff();
    const double rounding = series_rounding * largest_gain_;
    if (worst > 1.1 * series.error + 10 * rounding) series.error = worst;
    series.suffices = series.error <= 1.1 * std::max(allowed, rounding);
    return found;
  }

  // The cheapest that suffices, or else the most accurate.
  [[nodiscard]] Expansion choose(double allowed, Index most_degree) const {
    // Beyond this, rounding K would blur the mass in the sum of the two.
    constexpr double largest_share = 1e9;
    const double growth = mesh_.dimension() == 3
                              ? std::max(std::cbrt(static_cast<double>(pencil_.size())) / 10, 1.0)
                              : 1;
    const auto cost = [&](const Expansion& found) {
      const auto degree = static_cast<double>(found.degree());
      if (!found.series.suffices) return std::pair(found.series.error, 0.0);
      return std::pair(0.0, found.tau == 0
                                ? degree
                                : growth * ((compressed_ ? 0 : growth * growth * factor_products) +
                                            solve_products * degree));
    };
    std::optional<Expansion> best;
    const auto consider = [&](double tau) {
      Index most = most_degree;
      if (best && best->series.suffices) {
        most = std::min(most, tau > 0 ? best->degree() : static_cast<Index>(cost(*best).second));
      }
      Expansion found = expand(tau, allowed, std::max<Index>(most, 1));
      if (!best || cost(found) < cost(*best)) best = std::move(found);
    };
    if (options_.method != FilterMethod::chebyshev && compressed_) consider(tau_);
    if (options_.method != FilterMethod::chebyshev && !compressed_) {
      for (const double share : {1.0, 0.25, 0.06}) {
        consider(std::min(share / middle_eigenvalue(), largest_share / typical_));
      }
    }
    if (options_.method != FilterMethod::rational && pencil_.is_lumped()) consider(0);
    return std::move(*best);
  }

  [[nodiscard]] bool has_step() const {
    return std::ranges::any_of(response_.edges, [&](const Response::Edge& edge) {
      return edge.width == 0 && edge.place < top_;
    });
  }

  // A result that turns out small needs a second, longer series.
  void by_series(bool may_decline) {
    if (may_decline && has_step()) return;
    constexpr double first_share = 0.1;
    constexpr Index patience = 1000;  // solves, after which eigenpairs get their turn
    const Index most_degree =
        may_decline ? std::min(options_.max_degree, patience) : options_.max_degree;
    const double floor = series_rounding * largest_gain_;
    for (double allowed = first_share * options_.tol * largest_gain_;;) {
      const Expansion chosen = choose(allowed, most_degree);
      if (!chosen.series.suffices && may_decline) return;
      const Interval interval{0, chosen.place(top_)};
      Matrix y = allocate(rest_.rows(), rest_.cols());
      if (chosen.tau > 0) {
        if (!compressed_) compressed_.emplace(pencil_, tau_ = chosen.tau);
        ChebyshevSeries(*compressed_, interval, chosen.series.coefficients).multiply(rest_, y);
      } else {
        const Vector ones = Vector::Ones(pencil_.size());
        const SparseProduct laplacian(
            scaled(pencil_.stiffness, 0 * ones, pencil_.masses.cwiseInverse(), ones));
        ChebyshevSeries(laplacian, interval, chosen.series.coefficients).multiply(rest_, y);
      }
      // Rounding the entries moves a low eigenvalue by up to epsilon times `typical_`.
      const double noise = machine_epsilon * typical_ * steepest_slope();
      const double worst =
          finish(chosen.tau > 0 ? FilterMethod::rational : FilterMethod::chebyshev, chosen.degree(),
                 std::move(y), (chosen.series.error + noise) * pencil_.norms(rest_),
                 floor + std::min(2 * noise, 1e-9 * largest_gain_));
      if (worst <= options_.tol || !chosen.series.suffices || allowed <= std::max(floor, noise))
        return;
      allowed = std::min(allowed, chosen.series.error) * std::min(0.5 * options_.tol / worst, 0.5) *
                (worst > 0.3 ? 1e-3 : 1);
    }
  }

  // Over distances no shorter than that rounding.
  [[nodiscard]] double steepest_slope() const {
    const Index count = gains_.size() - 1;
    const Eigen::ArrayXd steps = samples_.tail(count) - samples_.head(count);
    const Eigen::ArrayXd changes = (gains_.tail(count) - gains_.head(count)).cwiseAbs();
    return ((changes - series_rounding * largest_gain_) / steps.max(machine_epsilon * typical_))
        .max(0)
        .maxCoeff();
  }

  void by_low_band(bool may_decline) {
    constexpr Index all_pairs = 3000;  // up to this size
    const Index n = pencil_.size();
    const auto affordable = static_cast<Index>(memory_limit() / (64 * static_cast<double>(n)));
    const Index most =
        !may_decline || n <= all_pairs ? n : std::min({n / 8, affordable, Index{2000}});
    const auto lowest = [&](Index k, double tol) {
      return mesh_pairs(mesh_, k,
                        {.tol = std::max(tol, options_.tol / 1e4), .boundary = options_.boundary});
    };
    LowBand band(lowest, n, pencil_.free_parts.count, response_, samples_, typical_);
    const double floor = series_rounding * largest_gain_;
    double flatness = std::max(floor / 2, options_.tol * largest_gain_ / 1000);
    while (band.extend(flatness, most)) {
      Vector errors;
      Matrix y = band.apply(rest_, errors, &pencil_.mass);
      if (finish(FilterMethod::eigs, 0, std::move(y), errors, floor) <= options_.tol ||
          band.tail() <= floor / 2) {
        return;
      }
      flatness = floor / 2;
    }
  }

  // Takes the filtered rest and bounds on its errors, unless a better result is at hand. Returns
  // the worst error above rounding level, relative to its column.
  double finish(FilterMethod method, Index degree, Matrix y, const Vector& errors,
                double rounding) {
    y += null_part_ - pencil_.null_part(y);
    const Eigen::ArrayXd relative =
        (errors.array() > 0).select(errors.cwiseQuotient(pencil_.norms(y)), 0);
    if (y.cols() == 0) {
      result_ = {std::move(y), 0, true, method, degree};
      return 0;
    }
    const double worst =
        (errors.array() > rounding * sizes_.array()).select(relative, 0).maxCoeff();
    const bool converged = worst <= options_.tol && y.allFinite();
    if (converged || result_.y.rows() == 0 || relative.maxCoeff() < result_.error) {
      result_ = {std::move(y), relative.maxCoeff(), converged, method, degree};
    }
    return worst;
  }

  const MeshCore& mesh_;
  const MeshPencil& pencil_;
  const Response& response_;
  const FilterOptions& options_;
  Matrix rest_;       // of x, without its null part
  Vector sizes_;      // of the columns of x
  Matrix null_part_;  // of the result
  double top_ = 0;
  double typical_ = 0;  // the mean of Gershgorin's bound over the shape
  Vector samples_;
  Vector gains_;
  double largest_gain_ = 0;
  std::optional<Compressed> compressed_;
  double tau_ = 0;  // of that
  Filtered result_;
};

}  // namespace
}  // namespace filtering

Filtered filter(const Mesh& mesh, const View& x, const Response& response,
                const FilterOptions& options) {
  check_no_laplacian(options.laplacian, FilterOptions().laplacian);
  filtering::check_input(x, mesh.n(), options);
  std::vector<std::string> warnings;
  mesh.core().check_boundary(options.boundary, warnings);
  const Stage stage("filtering");
  Filtered result = filtering::MeshFilter(mesh.core(), x, response, options).run();
  result.y = mesh.core().pencil_for(options.boundary).to_vertices(std::move(result.y));
  const double gain = filtering::gains_at(response, Vector::Zero(1))[0];
  mesh.core().pass_unused(x, Vector::Constant(mesh.n(), gain), result.y);
  result.warnings.insert(result.warnings.begin(), warnings.begin(), warnings.end());
  return result;
}

}  // namespace fiedler
