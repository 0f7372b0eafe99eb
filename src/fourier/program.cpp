#include "fourier/program.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "fourier/depth_first.hpp"

namespace fiedler {
namespace {

// Steps are sorted into layers within stretches of this length. A longer stretch has more steps
// that are independent, and touches more rows than the first cache holds.
constexpr Index stretch = 512;

// A longer program waits for memory, whether it is bundled or not.
constexpr Index most_bundled_steps = 1 << 19;

// Steps of one layer share no row, so the processor overlaps them.
template <class Real>
void sort_into_layers(std::vector<Step<Real>>& steps, Index rows) {
  Indices depth(rows);
  std::vector<std::pair<std::int32_t, Step<Real>>> layered;
  for (Index begin = 0; begin < std::ssize(steps); begin += stretch) {
    const auto part = std::span(steps).subspan(begin, std::min(stretch, std::ssize(steps) - begin));
    layered.clear();
    for (const Step<Real>& step : part) {
      const std::int32_t layer = std::max(depth[step.first], depth[step.second]);
      depth[step.first] = depth[step.second] = layer + 1;
      layered.emplace_back(layer, step);
    }
    std::ranges::stable_sort(layered, {}, &std::pair<std::int32_t, Step<Real>>::first);
    for (std::size_t k = 0; k < part.size(); ++k) {
      part[k] = layered[k].second;
      depth[part[k].first] = depth[part[k].second] = 0;
    }
  }
}

// A row whose scale would fall below this gets a step that halves it.
constexpr double least_scale = 1.0 / 256;

// The matrix M in F_1 ... F_k = S_1 ... S_k M. It has one entry in each column.
template <class Real>
class Remainder {
 public:
  struct Column {
    std::int32_t row;
    double scale;
  };

  Remainder(Index n, std::vector<Step<Real>>& steps) : steps_(steps) {
    for (std::int32_t row = 0; row < n; ++row) columns_.push_back({row, 1});
  }

  [[nodiscard]] Column column(Index j) const { return columns_[j]; }

  // M F = S M'.
  void pass(const Factor& factor) {
    Column& first = columns_[factor.first];
    Column& second = columns_[factor.second];
    Block2 g = block_of(factor);
    if (factor.kind == Factor::Kind::scaling) {
      first.scale *= factor.a;
    } else if (factor.kind == Factor::Kind::shear) {
      add(first.row, second.row, factor.a * first.scale / second.scale, 0);
    } else {
      if (std::abs(g.a11) < std::abs(g.a21)) {
        std::swap(first, second);
        g = {g.a21, g.a22, g.a11, g.a12};
      }
      keep_up(first, g.a11);
      keep_up(second, g.a22);
      const double ratio = first.scale / second.scale;
      add(first.row, second.row, g.a12 / g.a22 * ratio, g.a21 / g.a11 / ratio);
      first.scale *= g.a11;
      second.scale *= g.a22;
    }
  }

 private:
  void add(std::int32_t first, std::int32_t second, double a, double b) {
    steps_.push_back({first, second, static_cast<Real>(a), static_cast<Real>(b)});
  }

  void keep_up(Column& column, double cosine) {
    if (std::abs(column.scale * cosine) >= least_scale) return;
    add(column.row, column.row, -0.5, -0.5);
    column.scale *= 2;
  }

  std::vector<Column> columns_;
  std::vector<Step<Real>>& steps_;
};

template <class Real>
void list_mirrors(const Mirrors& mirrors, Program<Real>& program) {
  const Indices& sets = mirrors.sets.labels;
  Indices& rows = program.mirror_rows;
  for (std::int32_t row = 0; row < std::ssize(sets); ++row) {
    if (mirrors.normals[row] != 0) rows.push_back(row);
  }
  std::ranges::stable_sort(rows, {}, [&](std::int32_t row) { return sets[row]; });
  for (Index i = 0; i < std::ssize(rows); ++i) {
    program.mirror_normals.push_back(static_cast<Real>(mirrors.normals[rows[i]]));
    if (i + 1 == std::ssize(rows) || sets[rows[i + 1]] != sets[rows[i]]) {
      program.mirror_starts.push_back(i + 1);
    }
  }
}

}  // namespace

Index count_layers(const Factorization& factorization) {
  Indices depth(factorization.spectrum.size());
  for (const Factor& factor : factorization.factors) {
    depth[factor.first] = depth[factor.second] =
        std::max(depth[factor.first], depth[factor.second]) + 1;
  }
  return std::ranges::max(depth);
}

template <class Real>
Program<Real> compile(const Factorization& factorization) {
  const Index n = factorization.spectrum.size();
  Program<Real> program;
  program.shears = factorization.method == GftMethod::shears;
  program.steps.reserve(factorization.factors.size());
  Remainder<Real> remainder(n, program.steps);
  for (const std::int32_t k : depth_first(factorization.factors, n))
    remainder.pass(factorization.factors[k]);
  sort_into_layers(program.steps, n);
  list_mirrors(factorization.mirrors, program);
  if (!program.shears) program.headroom = static_cast<Real>(least_scale);
  for (const std::int32_t column : ascending_order(factorization.spectrum)) {
    const auto [row, scale] = remainder.column(column);
    program.rows.push_back(row);
    program.scales.push_back(static_cast<Real>(scale));
    // Rotations are inverted by their transposes.
    program.inverse_scales.push_back(
        static_cast<Real>(program.shears ? 1 / scale : scale / least_scale));
  }
  return program;
}

// A shear changes one row, so a bundle would double its stores.
template <class Real>
Bundles<Real> bundle_steps(const Program<Real>& program, Direction direction) {
  if (program.shears || std::ssize(program.steps) > most_bundled_steps) return {};
  std::vector<Step<Real>> steps = program.steps;
  if (direction == Direction::inverse) {
    std::ranges::reverse(steps);
  } else {
    for (Step<Real>& step : steps) std::swap(step.a, step.b);
  }
  return make_bundles<Real>(steps, std::ssize(program.rows));
}

template Bundles<float> bundle_steps(const Program<float>&, Direction);
template Bundles<double> bundle_steps(const Program<double>&, Direction);
template Program<float> compile(const Factorization&);
template Program<double> compile(const Factorization&);

}  // namespace fiedler
