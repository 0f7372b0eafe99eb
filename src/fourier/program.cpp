#include "fourier/program.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <span>

namespace fiedler {
namespace {

// Steps are sorted into layers within stretches of this length. A longer stretch has more steps
// that are independent, and touches more rows than the first cache holds.
constexpr Index stretch = 512;

// Each factor comes right after those that it needs, so that its rows are still in the cache. Whole
// layers would sweep all rows each time.
Indices depth_first(const std::vector<Factor>& factors, Index rows) {
  const auto count = static_cast<std::int32_t>(factors.size());
  std::vector<std::array<std::int32_t, 2>> needs(count);
  Indices latest(rows, -1);
  for (std::int32_t k = 0; k < count; ++k) {
    needs[k] = {latest[factors[k].first], latest[factors[k].second]};
    latest[factors[k].first] = latest[factors[k].second] = k;
  }
  Indices order;
  order.reserve(count);
  std::vector<bool> placed(count);
  Indices waiting;
  for (std::int32_t last = count - 1; last >= 0; --last) {
    if (!placed[last]) waiting.push_back(last);
    while (!waiting.empty()) {
      const std::int32_t k = waiting.back();
      const auto is_open = [&](std::int32_t other) { return other >= 0 && !placed[other]; };
      const auto [older, newer] = std::minmax(needs[k][0], needs[k][1]);
      if (is_open(newer) || is_open(older)) {
        waiting.push_back(is_open(newer) ? newer : older);
        continue;
      }
      placed[k] = true;
      order.push_back(k);
      waiting.pop_back();
    }
  }
  return order;
}

// Steps of one layer share no row, so the processor overlaps them.
template <class Step>
void sort_into_layers(std::vector<Step>& steps, Index rows) {
  Indices depth(rows);
  std::vector<std::pair<std::int32_t, Step>> layered;
  for (Index begin = 0; begin < std::ssize(steps); begin += stretch) {
    const auto part = std::span(steps).subspan(begin, std::min(stretch, std::ssize(steps) - begin));
    layered.clear();
    for (const Step& step : part) {
      const std::int32_t layer = std::max(depth[step.first], depth[step.second]);
      depth[step.first] = depth[step.second] = layer + 1;
      layered.emplace_back(layer, step);
    }
    std::ranges::stable_sort(layered, {}, &std::pair<std::int32_t, Step>::first);
    for (std::size_t k = 0; k < part.size(); ++k) {
      part[k] = layered[k].second;
      depth[part[k].first] = depth[part[k].second] = 0;
    }
  }
}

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

// With the diagonal D so far, D F = S D' for each factor F.
template <class Real>
Program<Real> compile(const Factorization& factorization) {
  const Index n = factorization.spectrum.size();
  Program<Real> program;
  program.shears = factorization.method == GftMethod::shears;
  program.steps.reserve(factorization.factors.size());
  Vector diagonal = Vector::Ones(n);
  for (const std::int32_t k : depth_first(factorization.factors, n)) {
    const auto [kind, first, second, a, b] = factorization.factors[k];
    const double ratio = diagonal[first] / diagonal[second];
    if (kind == Factor::Kind::scaling) {
      diagonal[first] *= a;
    } else if (kind == Factor::Kind::shear) {
      program.steps.push_back({first, second, static_cast<Real>(a * ratio), 0});
    } else {
      const double sign = kind == Factor::Kind::reflection ? -1 : 1;
      program.steps.push_back(
          {first, second, static_cast<Real>(a), static_cast<Real>(sign * b * ratio)});
      diagonal[second] *= sign;
    }
  }
  sort_into_layers(program.steps, n);
  list_mirrors(factorization.mirrors, program);
  program.rows = ascending_order(factorization.spectrum);
  for (const std::int32_t row : program.rows) {
    program.scales.push_back(static_cast<Real>(diagonal[row]));
    program.inverse_scales.push_back(static_cast<Real>(1 / diagonal[row]));
  }
  return program;
}

template Program<float> compile(const Factorization&);
template Program<double> compile(const Factorization&);

}  // namespace fiedler
