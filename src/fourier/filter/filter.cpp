// `filter`: the choice of method, and the judgement of its error.
#include "fiedler/filter.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/machine.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/ranks/meeting.hpp"
#include "core/sampling.hpp"
#include "core/sparse_tools.hpp"
#include "core/tall.hpp"
#include "fourier/filter/directed_heat.hpp"
#include "fourier/filter/lanczos.hpp"
#include "fourier/filter/low_band.hpp"
#include "fourier/filter/samples.hpp"
#include "fourier/filter/series.hpp"
#include "fourier/filter/shifted_matrix.hpp"
#include "graph/sparse_laplacian.hpp"
#include "krylov/chebyshev.hpp"

namespace fiedler {
namespace filtering {
namespace {

constexpr std::array<std::string_view, 6> method_names{"auto",  "chebyshev", "lanczos",
                                                       "dense", "eigs",      "rational"};

// Up to this size, a response that no polynomial follows goes to LAPACK. Up to the second it
// does if Lanczos has failed, and then takes minutes.
constexpr Index largest_dense = 4000;
constexpr Index largest_last_dense = 12'000;

double dense_bytes(Index n) { return 32 * std::pow(static_cast<double>(n), 2); }

// The result is first taken to be this share of the response's typical size, times the signal's.
constexpr double hoped_gain = 0.5;

// On a card a second series repeats the transfers, so the first allows for a result this many times
// smaller. That covers heat on white noise, for about a tenth more terms.
constexpr double card_margin = 20;

// Beyond this degree, solves are faster than the series of heat on a directed graph. Heat that
// circles for long needs many of them, so each unit of max_degree allows several.
constexpr Index longest_heat_series = 4000;
constexpr Index solves_a_degree = 250;

// It computes y = S^-1 response(A) S x for the operator A, whose rows are the nodes in `order_`.
// The scaling S makes an undirected random-walk Laplacian symmetric.
class Run {
 public:
  Run(const Graph& graph, const ConstBlock& x, const Response& response,
      const FilterOptions& options)
      : graph_(&graph),
        kind_(options.laplacian),
        response_(response),
        options_(options),
        directed_(graph.core().offers.reversed != nullptr) {
    const GraphCore& core = graph.core();
    if (kind_ != Laplacian::combinatorial && (directed_ || kind_ == Laplacian::random_walk)) {
      const Vector degrees = graph.degrees();
      roots_ = (degrees.array() > 0).select(degrees.cwiseSqrt(), 1);
    }
    if (!directed_ && kind_ == Laplacian::random_walk) {
      kind_ = Laplacian::normalized;
      scaled_ = roots_.asDiagonal() * x;
    }
    x_.emplace(scaled_.size() > 0 ? ConstBlock(scaled_) : x);
    if (core.offers.entries) {
      op_ = &core.sparse_laplacian(kind_).product;
      top_ = core.sparse_laplacian(kind_).top;
      order_ = core.ordering.first_node();
    } else {
      op_ = &of_kernel_.emplace(graph.laplacian(kind_));
    }
    if (!core.offers.entries || directed_)
      top_ = kind_ == Laplacian::combinatorial ? 2 * core.degrees().maxCoeff() : 2;
    if (top_ == 0) top_ = 1;
  }

  Run(const ShiftedMatrix& shifted, const ConstBlock& x, const FilterOptions& options)
      : matrix_(&shifted.matrix),
        kind_(Laplacian::combinatorial),
        response_(shifted.response),
        options_(options),
        directed_(false),
        x_(x),
        op_(&of_matrix_.emplace(shifted.matrix)),
        top_(shifted.top > 0 ? shifted.top : 1) {}

  Filtered run() && {
    sensitivities_ = sensitivities();
    const FilterMethod method = options_.method;
    const bool automatic = method == FilterMethod::automatic;
    if (directed_) {
      on_directed_graph();
    } else if (method == FilterMethod::rational) {
      refuse_rational();
    } else if (!((automatic || method == FilterMethod::chebyshev) && by_series(automatic))) {
      result_.device = "cpu";
      split_signals();
      if (automatic) by_spectrum();
      if (method == FilterMethod::dense) by_lapack();
      if (method == FilterMethod::lanczos) by_lanczos(options_.max_degree);
      if (method == FilterMethod::eigs) by_low_band(op_->size());
    }
    if (!result_.converged && result_.method == FilterMethod::rational) {
      result_.warnings.push_back(
          fmt::format("the filter's error may be {:.2g} after {} solves, and tol is {}; take a "
                      "shorter time, or a larger tol or max_degree",
                      result_.error, result_.degree, options_.tol));
    } else if (!result_.converged && result_.degree == 0 &&
               result_.method != FilterMethod::chebyshev) {
      result_.warnings.push_back(fmt::format(
          "the filter's error may be {:.2g}, and tol is {}, since the response changes too much "
          "within the accuracy of the eigenvalues; take a smoother response or a larger tol",
          result_.error, options_.tol));
    } else if (!result_.converged) {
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

  [[noreturn]] static void refuse_rational() {
    refuse("the method 'rational' is for a long heat on a directed graph; take the method 'auto'");
  }

  void on_directed_graph() {
    const FilterMethod method = options_.method;
    const bool automatic = method == FilterMethod::automatic;
    if (!response_.complex ||
        !(automatic || method == FilterMethod::chebyshev || method == FilterMethod::rational)) {
      refuse_directed();
    }
    time_ = heat_time(response_, top_);
    if (method == FilterMethod::rational && !time_) refuse_rational();
    // The series of heat has about time top / 2 terms.
    const bool is_long =
        time_ &&
        *time_ * top_ / 2 > static_cast<double>(std::min(options_.max_degree, longest_heat_series));
    if (method == FilterMethod::rational || (automatic && is_long) ||
        !by_series(automatic && time_)) {
      by_solves(*time_);
    }
  }

  // The normalized Laplacian is the random walk's, scaled by the roots of the degrees, and without
  // the arcs into nodes that none leaves.
  void by_solves(double time) {
    const SparseMatrix& entries = *graph_->core().offers.entries;
    const SparseMatrix weights =
        principal_submatrix(entries, graph_->core().ordering.slot_of_node());
    const Eigen::ArrayXd degrees = weights * Vector::Ones(weights.rows());
    const Vector rates = kind_ == Laplacian::combinatorial
                             ? Vector::Ones(degrees.size())
                             : Vector((degrees > 0).select(degrees.inverse(), 0));
    const bool scaled = kind_ == Laplacian::normalized;
    const Matrix start = scaled ? Matrix(rates.cwiseSqrt().asDiagonal() * *x_) : Matrix(*x_);
    HeatGoal goal{options_.tol / 100, solves_a_degree * options_.max_degree};
    for (int pass = 0; pass < 2; ++pass) {  // a result that turns out small needs the second
      Diffused found = diffuse(rates.asDiagonal() * weights, start, time, goal);
      result_.y = std::move(found.y);
      if (scaled) {
        result_.y =
            (degrees > 0).replicate(1, start.cols()).select(roots_.asDiagonal() * result_.y, *x_);
      }
      const double worst = judge(FilterMethod::rational, found.solves, found.error * sensitivities_,
                                 found.rounding * rounding_scales());
      if (worst <= options_.tol || found.solves >= goal.most_solves) return;
      goal.error = worst > 0.3 ? 0 : std::min(goal.error, found.error) * options_.tol / worst / 2;
      goal.patience = 100;
    }
  }

  // How large an error in each column a unit error in the response can make. The powers of a
  // directed graph's random walk are bounded only in the largest entry.
  [[nodiscard]] Vector sensitivities() const {
    const ConstBlock& x = *x_;
    Vector bounds(x.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      if (!directed_) {
        bounds[j] = vector_norm(x.col(j)) / least_root();
      } else if (options_.laplacian == Laplacian::normalized) {
        bounds[j] = x.col(j).cwiseQuotient(roots_).lpNorm<Eigen::Infinity>() * roots_.norm();
      } else {
        bounds[j] = x.col(j).lpNorm<Eigen::Infinity>() * std::sqrt(static_cast<double>(x.rows()));
      }
    }
    return bounds;
  }

  // The same for rounding. Degrees of many scales make a normalized directed graph sensitive, but
  // do not excuse a larger error.
  [[nodiscard]] Vector rounding_scales() const {
    if (!directed_) return sensitivities_;
    return sensitivities_.cwiseMin(std::sqrt(static_cast<double>(x_->rows())) * column_norms(*x_));
  }

  // Takes the result and the errors of its columns. Returns the worst of those that are above their
  // rounding levels, relative to its column.
  double judge(FilterMethod method, Index degree, const Vector& errors, const Vector& rounding) {
    if (scaled_.size() > 0) result_.y.array().colwise() /= roots_.array();
    result_.method = method;
    result_.degree = degree;
    result_.error = 0;
    const Vector sizes = column_norms(result_.y);
    double worst = 0;
    for (Index j = 0; j < errors.size(); ++j) {
      const double relative = errors[j] == 0 ? 0 : errors[j] / sizes[j];
      result_.error = std::max(result_.error, relative);
      if (errors[j] > rounding[j]) worst = std::max(worst, relative);
    }
    result_.converged = worst <= options_.tol && (sizes.allFinite() || result_.y.allFinite());
    return worst;
  }

  void apply(const PanelOperator& polynomial) {
    const ConstBlock& x = *x_;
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

  [[nodiscard]] bool is_likely_on_card() const {
    constexpr Index short_series = 20;
    const auto* sparse = dynamic_cast<const SparseProduct*>(op_);
    return !directed_ && sparse != nullptr && sparse->gains_on_card(short_series);
  }

  // A result that turns out small needs a second, longer series. False if none suffices and
  // `may_decline`.
  bool by_series(bool may_decline) {
    const double spread = directed_ || scaled_.size() > 0 ? 10 : 1;
    Accuracy accuracy{hoped_gain * options_.tol / spread, 0};
    if (is_likely_on_card()) accuracy.margin = card_margin;
    while (true) {
      Series series = (directed_ ? power_series : chebyshev_series)(response_, top_, accuracy,
                                                                    options_.max_degree);
      if (!series.suffices && may_decline) return false;
      if (!series.suffices && directed_ && !time_ && series.error > 1e-2 * series.largest) {
        refuse(
            "the eigenvalues of this directed graph lie in a disc of radius {:.3g}, on which the "
            "response is "
            "not analytic, or too sharp for max_degree, which is {}; raise that, or filter through "
            "a "
            "Fourier transform (gft)",
            top_ / 2, options_.max_degree);
      }
      const Index degree = std::ssize(series.coefficients) - 1;
      result_.y = allocate(x_->rows(), x_->cols());
      if (directed_) {
        apply(PowerSeries(*op_, top_ / 2, std::move(series.coefficients)));
      } else if (const ChebyshevSeries polynomial(*op_, {0, top_}, series.coefficients);
                 polynomial.apply_on_card(*x_, order_, result_.y)) {
        result_.device = device();
      } else {
        apply(polynomial);
      }
      const double worst = judge(FilterMethod::chebyshev, degree, series.error * sensitivities_,
                                 series_rounding * series.largest * rounding_scales());
      const bool finest = series.error <= series_rounding * series.largest;
      if (worst <= options_.tol || !series.suffices || finest) return true;
      accuracy = {
          0, series.error * std::min(0.5 * options_.tol / worst, 0.5) * (worst > 0.3 ? 1e-3 : 1)};
    }
  }

  // The other methods work on what is left of x without its null part, whose gain is known.
  void split_signals() {
    const Indices order =
        order_.empty() ? all_rows(x_->rows()) : Indices(order_.begin(), order_.end());
    if (graph_ != nullptr) {
      const GraphCore& core = graph_->core();
      const Vector entries = kind_ == Laplacian::combinatorial ? Vector::Ones(x_->rows())
                                                               : degree_roots(graph_->degrees());
      const Indices labels = pick(core.components.labels, core.ordering.slot_of_node());
      nulls_ = NullPart(pick(labels, order), core.components.count, pick_rows(entries, order));
    }
    null_part_ = rest_ = pick_rows(*x_, order);
    places_ = inverse(order);
    for (int pass = 0; pass < 2; ++pass) nulls_.remove(rest_);  // the rest may be far smaller
    null_part_ = gains_at(response_, Vector::Zero(1))[0] * (null_part_ - rest_);
    largest_gain_ = gains_at(response_, all_samples(response_, top_)).cwiseAbs().maxCoeff();
  }

  // The least and the largest factor by which S^-1 may shorten a vector.
  [[nodiscard]] double least_root() const { return scaled_.size() > 0 ? roots_.minCoeff() : 1; }
  [[nodiscard]] double largest_root() const { return scaled_.size() > 0 ? roots_.maxCoeff() : 1; }

  // Takes the filtered rest and bounds on its errors. Returns as `judge` does.
  double finish(FilterMethod method, Index degree, Matrix y, const Vector& errors) {
    nulls_.remove(y);
    result_.y = pick_rows(y + null_part_, places_);
    return judge(method, degree, errors / least_root(),
                 series_rounding * largest_gain_ * sensitivities_);
  }

  void by_lanczos(Index most_steps) {
    Matrix y(rest_.rows(), rest_.cols());
    Vector errors(y.cols());
    Index degree = 0;
    for (Index j = 0; j < y.cols(); ++j) {
      const KrylovGoal goal{options_.tol * least_root() / largest_root(),
                            vector_norm(null_part_.col(j)),
                            series_rounding * largest_gain_ * vector_norm(x_->col(j)), most_steps};
      const KrylovResult found = lanczos_filter(*op_, top_, nulls_, rest_.col(j), response_, goal);
      y.col(j) = found.y;
      errors[j] = found.error;
      degree = std::max(degree, found.steps);
      advance(static_cast<double>(j + 1) / static_cast<double>(y.cols()));
    }
    finish(FilterMethod::lanczos, degree, std::move(y), errors);
  }

  // A result that turns out small needs more pairs. False if `most` are too few.
  bool by_low_band(Index most) {
    const auto lowest = [&](Index k, double tol) {
      const EigsOptions options{.laplacian = kind_, .tol = tol};
      return graph_ != nullptr ? eigs(*graph_, k, options) : eigs(*matrix_, k, options);
    };
    LowBand band(lowest, op_->size(), nulls_.count(), response_, all_samples(response_, top_),
                 top_);
    const double floor = series_rounding * largest_gain_ / 2;
    double flatness = std::max(floor, options_.tol * largest_gain_ / 1000);
    while (band.extend(flatness, most)) {
      Vector errors;
      const Matrix y = band.apply(pick_rows(rest_, places_), errors);
      const double worst = finish(FilterMethod::eigs, 0, pick_rows(y, inverse(places_)), errors);
      if (worst <= options_.tol || band.tail() <= floor) return true;
      flatness = floor;
    }
    return false;
  }

  void by_lapack() {
    const Index n = op_->size();
    check_dense_spectrum(n);
    check_memory(dense_bytes(n), "the dense filter", "take the method 'auto'");
    const auto [all_values, all_vectors] = symmetric_spectrum(with_null_vectors_apart());
    const Index count = n - nulls_.count();
    const Vector values = all_values.tail(count);
    const auto vectors = all_vectors.rightCols(count);
    const Matrix coefficients = product_of(vectors, Form::transposed, rest_, Form::plain);
    const Vector gains = gains_at(response_, snapped(response_, values, top_));
    finish(FilterMethod::dense, 0,
           product_of(vectors, Form::plain, gains.asDiagonal() * coefficients, Form::plain),
           column_norms(gain_doubts(response_, values, top_).asDiagonal() * coefficients));
  }

  // The dense operator, with the eigenvalue -top for its null vectors. At 0, rounding would mix
  // them with the vectors of tiny eigenvalues, whose gains may be quite different.
  [[nodiscard]] Matrix with_null_vectors_apart() const {
    Matrix projection = Matrix::Identity(op_->size(), op_->size());
    Matrix matrix(op_->size(), op_->size());
    op_->multiply(projection, matrix);
    nulls_.remove(projection);
    projection.diagonal().array() -= 1;
    matrix += top_ * projection;
    return matrix;
  }

  // For a response that no polynomial follows.
  void by_spectrum() {
    const Index n = op_->size();
    const double affordable = memory_limit() / (64 * static_cast<double>(n));
    const auto most_pairs =
        static_cast<Index>(std::min({static_cast<double>(n) / 8, affordable, 2000.0}));
    if (by_low_band(most_pairs) && result_.converged) return;
    if (n > largest_dense) {
      const bool dense_is_left = n <= largest_last_dense && dense_bytes(n) < memory_limit() / 2;
      by_lanczos(std::min(options_.max_degree, dense_is_left ? n / 4 : n));
      if (result_.converged || !dense_is_left) return;
    }
    by_lapack();
  }

  const Graph* graph_ = nullptr;  // one of these two is set
  const SparseMatrix* matrix_ = nullptr;
  std::optional<SparseProduct> of_matrix_;
  Laplacian kind_;  // of the operator
  const Response& response_;
  const FilterOptions& options_;
  bool directed_;
  std::optional<double> time_;  // if the response is heat on a directed graph
  Vector roots_;                // of the degrees, where they are needed
  Matrix scaled_;               // S x; empty if S is the identity
  std::optional<ConstBlock> x_;
  Vector sensitivities_;
  std::optional<LaplacianOperator> of_kernel_;
  const Operator* op_ = nullptr;
  double top_ = 0;
  std::span<const std::int32_t> order_;  // empty for the nodes' own

  // In the order of the operator's rows.
  NullPart nulls_;
  Matrix null_part_;  // of the result
  Matrix rest_;       // of x
  Indices places_;    // of the nodes among those rows
  double largest_gain_ = 0;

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
  filtering::check_input(x, graph.n(), options);
  const Stage stage("filtering");
  const Contiguous signals(x);
  return filtering::Run(graph, signals.block(), response, options).run();
}

Filtered filter(const SparseMatrix& matrix, const View& x, const Response& response,
                const FilterOptions& options) {
  filtering::check_input(x, matrix.rows(), options);
  const Stage stage("filtering");
  const filtering::ShiftedMatrix shifted(matrix, response);
  const Contiguous signals(x);
  return filtering::Run(shifted, signals.block(), options).run();
}

}  // namespace fiedler
