// `filter`: the choice of method, and the judgement of its error.
#include "fiedler/filter.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/ranks/meeting.hpp"
#include "core/tall.hpp"
#include "fourier/filter/lanczos.hpp"
#include "fourier/filter/series.hpp"
#include "graph/sparse_laplacian.hpp"
#include "krylov/chebyshev.hpp"

namespace fiedler {
namespace filtering {
namespace {

constexpr std::array<std::string_view, 4> method_names{"auto", "chebyshev", "lanczos", "dense"};

// Up to this size, a response that no polynomial follows goes to LAPACK.
constexpr Index largest_dense = 4000;

// The result is first taken to be this share of the response's typical size, times the signal's.
constexpr double hoped_gain = 0.5;

// The sum of coefficients[j] (I - L / radius)^j, by Horner's rule.
class PowerSeries final : public PanelOperator {
 public:
  PowerSeries(const Operator& op, double radius, std::vector<double> coefficients)
      : op_(op), radius_(radius), coefficients_(std::move(coefficients)) {}

  [[nodiscard]] Index size() const override { return op_.size(); }

  void update(const Panel& x, const Update& terms, Panel& y) const override {
    auto sum = pool_.borrow(x.rows(), x.width());
    auto next = pool_.borrow(x.rows(), x.width());
    combine(x, x, {coefficients_.back()}, sum);
    for (Index j = std::ssize(coefficients_) - 2; j >= 0; --j) {
      fiedler::update(op_, sum, {-1 / radius_, 1, 0, coefficients_[j], &x}, next);
      std::swap<Panel>(sum, next);
      checkpoint();
    }
    combine(sum, x, terms, y);
  }

 private:
  const Operator& op_;
  double radius_;
  std::vector<double> coefficients_;
};

// It computes y = S^-1 response(A) S x for the operator A, whose rows are the nodes in `order_`.
// The scaling S makes an undirected random-walk Laplacian symmetric.
class Run {
 public:
  Run(const Graph& graph, const ConstBlock& x, const Response& response,
      const FilterOptions& options)
      : response_(response), options_(options), directed_(graph.core().reversed != nullptr) {
    const GraphCore& core = graph.core();
    Laplacian kind = options.laplacian;
    if (kind != Laplacian::combinatorial && (directed_ || kind == Laplacian::random_walk)) {
      const Vector degrees = graph.degrees();
      roots_ = (degrees.array() > 0).select(degrees.cwiseSqrt(), 1);
    }
    if (!directed_ && kind == Laplacian::random_walk) {
      kind = Laplacian::normalized;
      scaled_ = roots_.asDiagonal() * x;
    }
    x_.emplace(scaled_.size() > 0 ? ConstBlock(scaled_) : x);
    if (core.entries) {
      op_ = &core.sparse_laplacian(kind).product;
      top_ = core.sparse_laplacian(kind).top;
      order_ = core.ordering.first_node();
    } else {
      op_ = &of_kernel_.emplace(graph.laplacian(kind));
    }
    if (!core.entries || directed_)
      top_ = kind == Laplacian::combinatorial ? 2 * core.degrees().maxCoeff() : 2;
    if (top_ == 0) top_ = 1;
  }

  Filtered run() && {
    const FilterMethod method = options_.method;
    const bool automatic = method == FilterMethod::automatic;
    if (directed_ && (!response_.complex || !(automatic || method == FilterMethod::chebyshev)))
      refuse_directed();
    const bool done = (automatic || method == FilterMethod::chebyshev) && by_series(automatic);
    if (!done && (automatic ? op_->size() <= largest_dense : method == FilterMethod::dense)) {
      by_lapack();
    } else if (!done) {
      by_lanczos();
    }
    if (!result_.converged) {
      result_.warnings.push_back(
          fmt::format("the filter did not converge at degree {}: its error may be {:.2g}, and tol "
                      "is {}; take a smoother response, "
                      "a larger tol or max_degree, or a Fourier transform",
                      result_.degree, result_.error, options_.tol));
    }
    return std::move(result_);
  }

 private:
  [[noreturn]] static void refuse_directed() {
    refuse(
        "a directed graph has complex eigenvalues, so it takes only an analytic response such as "
        "heat, by the method 'auto'; filter through a Fourier transform (gft) instead");
  }

  // How large an error in each column a unit error in the response can make. The powers of a
  // directed graph's random walk are bounded only in the largest entry.
  [[nodiscard]] Vector sensitivities() const {
    const ConstBlock& x = *x_;
    Vector bounds(x.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      if (!directed_) {
        bounds[j] = vector_norm(x.col(j)) / (scaled_.size() > 0 ? roots_.minCoeff() : 1);
      } else if (options_.laplacian == Laplacian::normalized) {
        bounds[j] = x.col(j).cwiseQuotient(roots_).lpNorm<Eigen::Infinity>() * roots_.norm();
      } else {
        bounds[j] = x.col(j).lpNorm<Eigen::Infinity>() * std::sqrt(static_cast<double>(x.rows()));
      }
    }
    return bounds;
  }

  // Takes the result and the errors of its columns. Returns the worst of those that are above their
  // rounding levels, relative to its column.
  double judge(FilterMethod method, Index degree, const Vector& errors, const Vector& rounding) {
    if (scaled_.size() > 0) result_.y.array().colwise() /= roots_.array();
    result_.method = method;
    result_.degree = degree;
    result_.error = 0;
    double worst = 0;
    for (Index j = 0; j < errors.size(); ++j) {
      const double relative = errors[j] == 0 ? 0 : errors[j] / vector_norm(result_.y.col(j));
      result_.error = std::max(result_.error, relative);
      if (errors[j] > rounding[j]) worst = std::max(worst, relative);
    }
    result_.converged = worst <= options_.tol && result_.y.allFinite();
    return worst;
  }

  void apply(const PanelOperator& polynomial) {
    const ConstBlock& x = *x_;
    result_.y.resize(x.rows(), x.cols());
    const Index panels = (x.cols() + Panel::widest - 1) / Panel::widest;
    // Threads share a long product's rows, and take whole panels of short ones.
    constexpr Index long_product = 50'000;
    const int parts = x.rows() < long_product && !of_kernel_
                          ? static_cast<int>(std::min<Index>(panels, threads()))
                          : 1;
    for_each_part(parts, [&](int part) {
      Panel input;
      Panel output;
      for (Index first = part * Panel::widest; first < x.cols(); first += parts * Panel::widest) {
        const Index count = std::min(Panel::widest, x.cols() - first);
        input.pack(x.middleCols(first, count), order_);
        output.resize(x.rows(), count);
        polynomial.update(input, {}, output);
        output.unpack(result_.y.middleCols(first, count), order_);
      }
    });
  }

  // A result that turns out small needs a second, longer series. False if none suffices and
  // `may_decline`.
  bool by_series(bool may_decline) {
    const Vector bounds = sensitivities();
    const double spread = directed_ || scaled_.size() > 0 ? 10 : 1;
    Accuracy accuracy{hoped_gain * options_.tol / spread, 0};
    while (true) {
      Series series = (directed_ ? power_series : chebyshev_series)(response_, top_, accuracy,
                                                                    options_.max_degree);
      if (!series.suffices && directed_ && series.error > 1e-2 * series.largest) refuse_directed();
      if (!series.suffices && !directed_ && may_decline) return false;
      const Index degree = std::ssize(series.coefficients) - 1;
      if (directed_) {
        apply(PowerSeries(*op_, top_ / 2, std::move(series.coefficients)));
      } else {
        apply(ChebyshevSeries(*op_, {0, top_}, std::move(series.coefficients)));
      }
      const double worst = judge(FilterMethod::chebyshev, degree, series.error * bounds,
                                 series_rounding * series.largest * bounds);
      if (worst <= options_.tol || !series.suffices) return true;
      accuracy = {
          0, series.error * std::min(0.5 * options_.tol / worst, 0.5) * (worst > 0.3 ? 1e-3 : 1)};
    }
  }

  [[nodiscard]] Matrix ordered() const {
    Matrix x = *x_;
    if (!order_.empty()) gather_rows(*x_, order_, x);
    return x;
  }

  void take_ordered(const Matrix& y) {
    result_.y = y;
    for (Index i = 0; i < std::ssize(order_); ++i) result_.y.row(order_[i]) = y.row(i);
  }

  void by_lanczos() {
    Matrix y = ordered();
    const Vector bounds = sensitivities();
    const double spread = scaled_.size() > 0 ? roots_.maxCoeff() / roots_.minCoeff() : 1;
    Vector errors(y.cols());
    Vector rounding(y.cols());
    Index degree = 0;
    for (Index j = 0; j < y.cols(); ++j) {
      const KrylovResult found = lanczos_filter(*op_, top_, y.col(j), response_,
                                                options_.tol / spread, options_.max_degree);
      y.col(j) = found.y;
      errors[j] = found.error / (scaled_.size() > 0 ? roots_.minCoeff() : 1);
      rounding[j] = series_rounding * found.largest * bounds[j];
      degree = std::max(degree, found.steps);
      advance(static_cast<double>(j + 1) / static_cast<double>(y.cols()));
    }
    take_ordered(y);
    judge(FilterMethod::lanczos, degree, errors, rounding);
  }

  void by_lapack() {
    const Index n = op_->size();
    check_memory(32 * std::pow(static_cast<double>(n), 2), "the dense filter",
                 "take the method 'auto'");
    Matrix matrix(n, n);
    op_->multiply(Matrix::Identity(n, n), matrix);
    const auto [values, vectors] = symmetric_spectrum(std::move(matrix));
    Matrix y = ordered();
    Matrix coefficients(n, y.cols());
    multiply_blocks(vectors, Form::transposed, y, Form::plain, coefficients);
    coefficients.array().colwise() *= gains_at(response_, snapped(values, top_)).array();
    multiply_blocks(vectors, Form::plain, coefficients, Form::plain, y);
    take_ordered(y);
    judge(FilterMethod::dense, 0, Vector::Zero(y.cols()), Vector::Zero(y.cols()));
  }

  const Response& response_;
  const FilterOptions& options_;
  bool directed_;
  Vector roots_;   // of the degrees, where they are needed
  Matrix scaled_;  // S x; empty if S is the identity
  std::optional<ConstBlock> x_;
  std::optional<LaplacianOperator> of_kernel_;
  const Operator* op_ = nullptr;
  double top_ = 0;
  std::span<const std::int32_t> order_;  // empty for the nodes' own
  Filtered result_;
};

}  // namespace
}  // namespace filtering

std::string_view name(FilterMethod method) {
  return filtering::method_names.at(static_cast<std::size_t>(method));
}

FilterMethod parse_filter_method(std::string_view text) {
  return parse_name<FilterMethod>(text, filtering::method_names, "method");
}

Filtered filter(const Graph& graph, const View& x, const Response& response,
                const FilterOptions& options) {
  check_one_rank(graph.ranks(), "filtering");
  check_vectors(x, graph.n());
  check_tolerance(options.tol);
  check_range(options.max_degree, 1, 100'000, "max_degree");
  const Stage stage("filtering");
  const Contiguous signals(x);
  return filtering::Run(graph, signals.block(), response, options).run();
}

Matrix filter(const FourierTransform& transform, const View& x, const Response& response) {
  Matrix coefficients = transform.forward(x);
  coefficients.array().colwise() *= filtering::gains_at(response, transform.spectrum()).array();
  return transform.inverse(coefficients);
}

}  // namespace fiedler
