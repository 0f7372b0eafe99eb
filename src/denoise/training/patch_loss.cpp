// The patch model's loss, on the plain reference with its adjoint.
#include <algorithm>
#include <optional>

#include "core/parallel.hpp"
#include "core/ranks/row_space.hpp"
#include "denoise/clipping.hpp"
#include "denoise/patch/reference.hpp"
#include "denoise/training/losses.hpp"

namespace fiedler::training {
namespace {

using patch::Constant;
using patch::Pass;

// One constant of one pass as a coordinate. The loss curves about alike along all of them.
struct Coordinate {
  std::size_t pass;
  Constant constant;

  [[nodiscard]] bool is_logarithmic() const { return constant.low > 0; }

  [[nodiscard]] double unit() const {
    if (constant.name.ends_with("noisy")) return 0.05;
    if (constant.name.ends_with("pilot") || constant.name == "bypass" || constant.name == "echo")
      return 0.2;
    return constant.name.ends_with("floor") || constant.name == "spatial" ? 3 : 1;
  }

  [[nodiscard]] double of(double value) const {
    return (is_logarithmic() ? std::log(value) : value) / unit();
  }

  [[nodiscard]] double value(double x) const {
    return std::clamp(is_logarithmic() ? std::exp(unit() * x) : unit() * x, constant.low,
                      constant.high);
  }

  [[nodiscard]] double slope(double x) const { return unit() * (is_logarithmic() ? value(x) : 1); }
};

struct PatchSample {
  Channels noisy, clean;
  double weight;
  const Pair* pair;
};

// The geometric mean of the pairs' errors, which ranks models as their mean PSNR does. Sums go in
// the order of the samples, whatever the threads do.
double evaluate(const std::vector<PatchSample>& samples, const std::vector<Pass>& passes,
                double tol, const RowSpace& space, Matrix* gradient) {
  std::vector<double> errors(samples.size());
  std::vector<Matrix> gradients(samples.size());
  for_each_part(static_cast<int>(samples.size()), [&](int k) {
    const PatchSample& sample = samples[k];
    if (gradient != nullptr) {
      std::vector<Pass> bar(passes.size(), Pass{});
      errors[k] = patch::squared_error(passes, sample.noisy, sample.clean, tol, bar);
      gradients[k] = patch::to_table(bar);
      return;
    }
    const Channels result = patch::reference(passes, sample.noisy, tol);
    for (std::size_t c = 0; c < result.size(); ++c)
      errors[k] += (result[c] - sample.clean[c]).square().sum();
  });
  std::vector<double> logarithms;
  for (std::size_t first = 0, end = 0; first < samples.size(); first = end) {
    double sum = 1e-300;
    for (; end < samples.size() && samples[end].pair == samples[first].pair; ++end)
      sum += samples[end].weight * errors[end];
    logarithms.push_back(std::log(sum));
    for (std::size_t k = first; gradient != nullptr && k < end; ++k)
      *gradient += samples[k].weight / sum * gradients[k];
  }
  logarithms = space.gather(std::move(logarithms));
  // The weights of each pair's samples hold a factor of one over the pairs.
  const double share = std::exp(Vector::Map(logarithms.data(), std::ssize(logarithms)).mean());
  if (gradient != nullptr) *gradient = share * space.sums(*gradient);
  return share * static_cast<double>(logarithms.size());
}

Loss smoothing_loss(std::shared_ptr<const std::vector<PatchSample>> samples,
                    const std::vector<Pass>& start, double tol, const RowSpace& space) {
  const auto passes_at = [start](const Vector& x) {
    const Constant& range = patch::constants().back();
    std::vector<Pass> passes = start;
    for (Pass& pass : passes) {
      for (double* value : {&pass.smoothing, &pass.chroma_smoothing})
        *value = std::clamp(*value * std::exp(x[0]), range.low, range.high);
    }
    return passes;
  };
  return {{Vector::Zero(1), Vector::Constant(1, -3), Vector::Constant(1, 3)},
          [=, samples = std::move(samples)](const Vector& x, Vector* /*gradient*/) {
            return evaluate(*samples, passes_at(x), tol, space, nullptr);
          },
          [=](const Vector& x) { return patch::to_table(passes_at(x)); }};
}

}  // namespace

Loss patch_loss(const std::vector<Crop>& crops, const Matrix& start, Learn learn, double tol,
                const RowSpace& space) {
  const std::vector<Pass> first = patch::to_passes(start);
  auto samples = std::make_shared<std::vector<PatchSample>>();
  std::optional<denoising::Clipping> clipping;
  double level = 0;
  for (const auto& [pair, window, weight] : crops) {
    if (samples->empty() || samples->back().pair != pair) {
      clipping.emplace(pair->noisy, pair->found, pair->noise);
      level = denoising::working_noise(pair->noisy, pair->found, pair->noise);
    }
    // The passes aim at the mean of the clipped samples, from which `denoise` then goes on.
    Channels clean;
    for (int c = 0; c < pair->colours; ++c)
      clipping->apply(clean.emplace_back(denoising::read_plane(pair->clean, c, window)));
    PatchSample& sample = samples->emplace_back(PatchSample{
        denoising::read_opponent(pair->noisy, pair->colours, window), denoising::to_opponent(clean),
        weight * std::pow(level / pair->noise, 2), pair});
    for (std::size_t c = 0; c < sample.noisy.size(); ++c) {
      const double mean = sample.noisy[c].mean();
      for (Plane* plane : {&sample.noisy[c], &sample.clean[c]}) *plane = (*plane - mean) / level;
    }
  }
  if (learn == Learn::lambda) return smoothing_loss(samples, first, tol, space);

  // They come in the order of the table's entries.
  std::vector<Coordinate> coordinates;
  for (const Constant& constant : patch::constants().subspan(patch::shape_constants)) {
    for (std::size_t pass = 0; pass < first.size(); ++pass) coordinates.push_back({pass, constant});
  }
  const Index count = std::ssize(coordinates);
  Box box{Vector(count), Vector(count), Vector(count)};
  for (Index i = 0; const Coordinate& coordinate : coordinates) {
    box.start[i] = coordinate.of(first[coordinate.pass].*coordinate.constant.member);
    box.low[i] = coordinate.of(coordinate.constant.low);
    box.high[i++] = coordinate.of(coordinate.constant.high);
  }
  const auto table_at = [=](const Vector& x) {
    Matrix table = start;
    for (Index i = 0; i < count; ++i) table(table.size() - count + i) = coordinates[i].value(x[i]);
    return table;
  };
  const auto function = [=](const Vector& x, Vector* gradient) {
    Matrix bar = Matrix::Zero(start.rows(), start.cols());
    const double value = evaluate(*samples, patch::to_passes(table_at(x)), tol, space,
                                  gradient == nullptr ? nullptr : &bar);
    for (Index i = 0; gradient != nullptr && i < count; ++i)
      (*gradient)[i] = bar(bar.size() - count + i) * coordinates[i].slope(x[i]);
    return value;
  };
  return {box, function, table_at};
}

}  // namespace fiedler::training
