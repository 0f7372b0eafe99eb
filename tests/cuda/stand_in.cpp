// A module that keeps the promises of core/card.hpp in plain loops, and uses all the freedom that
// they leave: it errs by half of each bound, proposes extra sites, and leaves queries out.
#include "cuda/plain.hpp"

namespace fiedler::cuda {
namespace {

class StoredSum final : public PairSum {
 public:
  StoredSum(const SumProblem& problem, const Host& host)
      : host_(host),
        points_(problem.points),
        rate_(problem.rate),
        transposed_(points_.rows, problem.targets.rows > 0 ? problem.targets.rows : points_.rows) {
    host.share(transposed_.cols, 1e5, [&](Size begin, Size end) {
      for (Size row = begin; row < end; ++row) {
        for (Size column = 0; column < points_.rows; ++column) {
          transposed_(column, row) = inexact_weight(problem, row, column);
        }
      }
    });
  }

  void multiply(Input x, Output y) const override {
    host_.share(y.rows, 1e4, [&](Size begin, Size end) {
      for (Size at = begin * x.cols; at < end * x.cols; ++at) {
        const double* weights = &transposed_.in()(0, at / x.cols);
        y(at / x.cols, at % x.cols) =
            std::transform_reduce(weights, weights + x.rows, &x(0, at % x.cols), 0.0);
      }
    });
  }

  [[nodiscard]] std::vector<std::int32_t> roots(double reach) const override {
    return plain::roots({points_.in(), {}, Shape::gaussian, rate_}, reach);
  }

 private:
  static double inexact_weight(const SumProblem& problem, Size row, Size column) {
    const double weight = plain::weight(problem, row, column);
    const auto suits = [&](Size allowed) { return std::max(row, column) < allowed; };
    const auto place = std::ranges::find_if(problem.allowed, suits) - problem.allowed.begin();
    const auto arithmetic = static_cast<Arithmetic>(place);
    if (arithmetic == Arithmetic::double_differences) return weight;
    if (arithmetic < Arithmetic::double_products && weight < 0x1p-126 * problem.height) return 0;
    const Input centre{problem.centre, 1, problem.points.cols, 1};
    const double square = std::max(plain::square(problem.points, row, centre, 0),
                                   plain::square(problem.points, column, centre, 0));
    const double bound =
        weight_error(arithmetic, problem.shape, centre.cols, std::sqrt(problem.rate * square));
    return weight * (1 + bound * static_cast<double>(row * column % 11 - 5) / 10);
  }

  Host host_;
  plain::Table points_;
  double rate_;
  plain::Table transposed_;
};

class PlainRecurrence final : public Recurrence {
 public:
  explicit PlainRecurrence(const Slices& matrix)
      : rows_(matrix.rows, matrix.rows + matrix.size),
        starts_(matrix.starts, matrix.starts + matrix.count() + 1),
        columns_(matrix.columns, matrix.columns + starts_.back()),
        values_(matrix.values, matrix.values + (matrix.values != nullptr ? starts_.back() : 0)),
        diagonal_(matrix.diagonal, matrix.diagonal + matrix.size),
        matrix_{matrix.size,    rows_.data(),        starts_.data(),  columns_.data(),
                values_.data(), matrix.common_value, diagonal_.data()} {}

  void on_panel(const std::vector<Step>& steps, const double* x, Size width,
                double* y) const override {
    for (Size v = 0; v < width; ++v)
      run(steps, x + v, y + v, [&](Size row) { return row * width; });
  }

  void on_columns(const std::vector<Step>& steps, Input x, const std::int32_t* order,
                  Output y) const override {
    for (Size v = 0; v < x.cols; ++v) {
      run(steps, &x(0, v), &y(0, v), [&](Size row) { return order != nullptr ? order[row] : row; });
    }
  }

 private:
  template <class Place>
  void run(const std::vector<Step>& steps, const double* x, double* y, const Place& place) const {
    std::vector<double> vector(matrix_.size);
    for (Size row = 0; row < matrix_.size; ++row) vector[row] = x[place(row)];
    vector = plain::recur(matrix_, steps, vector);
    for (Size row = 0; row < matrix_.size; ++row) y[place(row)] = vector[row];
  }

  std::vector<std::int32_t> rows_;
  std::vector<Size> starts_;
  std::vector<std::int32_t> columns_;
  std::vector<double> values_;
  std::vector<double> diagonal_;
  Slices matrix_;
};

class StandIn final : public Card {
 public:
  explicit StandIn(const Host& host) : host_(host) {}

  [[nodiscard]] std::string name() const override { return "stand-in"; }

  [[nodiscard]] std::vector<std::int32_t> search(const SearchProblem& problem,
                                                 const TakeCandidates& take) const override {
    SearchProblem longer = problem;
    longer.length = std::min(problem.length + 3, problem.sites.cols);
    std::vector<std::int32_t> left_out;
    for (std::int32_t query = 0; query < problem.queries.cols; ++query) {
      if (query % 7 == 3) {
        left_out.push_back(query);
        continue;
      }
      std::vector<std::int32_t> sites = plain::nearest(longer, query);
      std::ranges::reverse(sites);
      take({query, sites.data(), std::ssize(sites)});
    }
    return left_out;
  }

  [[nodiscard]] std::unique_ptr<PairSum> pair_sum(const SumProblem& problem) const override {
    return std::make_unique<StoredSum>(problem, host_);
  }

  [[nodiscard]] std::unique_ptr<Recurrence> recurrence(const Slices& matrix) const override {
    return std::make_unique<PlainRecurrence>(matrix);
  }

 private:
  Host host_;
};

}  // namespace
}  // namespace fiedler::cuda

const fiedler::cuda::Module fiedler_cuda_1{
    [](std::string& /*reason*/) { return 2; },
    [](int /*number*/, const fiedler::cuda::Host& host) -> std::unique_ptr<fiedler::cuda::Card> {
      return std::make_unique<fiedler::cuda::StandIn>(host);
    }};
