// FourierTransform, and the tiles of apply.hpp.
#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "fourier/apply_kernels.hpp"

namespace fiedler {
namespace {

template <class Real>
[[noreturn]] void refuse_entry(Signals<const Real> input, std::string_view what) {
  for (Index row = 0; row < input.rows; ++row) {
    for (Index column = 0; column < input.columns; ++column) {
      if (std::isfinite(input.at(row, column))) continue;
      refuse("{}: row {}, column {} (counted from 0) is {}; every value must be finite", what, row,
             column, input.at(row, column));
    }
  }
  refuse("{} is too large for this precision; scale it down", what);
}

template <class Dense, class Input>
Dense applied(const FourierTransform& transform, Direction direction, const Input& x) {
  Dense result(x.rows(), x.cols());
  apply_transform<typename Dense::Scalar>(
      transform, direction, {x.data(), x.rows(), x.cols(), x.innerStride(), x.outerStride()},
      {result.data(), x.rows(), x.cols(), 1, x.rows()});
  return result;
}

}  // namespace

template <class Real>
void apply_transform(const FourierTransform& transform, Direction direction,
                     Signals<const Real> input, Signals<Real> output) {
  const std::string_view what = direction == Direction::forward ? "x" : "c";
  const Index n = transform.n();
  if (input.rows != n) refuse("{} has {} rows; it must have {}", what, input.rows, n);
  const Program<Real>& program = transform.parts().program<Real>();
  constexpr auto widest = static_cast<Index>(2 * tile_line_bytes / sizeof(Real));
  const double tile_ns = 4 * static_cast<double>(std::ssize(program.steps) + 4 * n);
  Index tiles = (input.columns + widest - 1) / widest;
  // Half tiles let more threads take part.
  const Index width = tiles < parts_for(tile_ns * static_cast<double>(tiles)) ? widest / 2 : widest;
  tiles = (input.columns + width - 1) / width;
  const auto parts =
      static_cast<int>(std::min<Index>(tiles, parts_for(tile_ns * static_cast<double>(tiles))));
  const bool single = input.columns == 1;
  const Bundles<Real>* bundles = single ? transform.parts().bundles<Real>(direction) : nullptr;
  const Index places = bundles != nullptr ? bundles->places : n;
  for_each_part(parts, [&](int part) {
    const auto scratch = transform.parts().scratch.borrow(single ? places : 2 * line * n);
    for (Index tile = tiles * part / parts; tile < tiles * (part + 1) / parts; ++tile) {
      const Index count = std::min(width, input.columns - tile * width);
      if (!run_tile(Tile<Real>{program, bundles, direction, input.part(tile * width, count),
                               output.part(tile * width, count),
                               reinterpret_cast<Real*>(scratch.data())})) {
        refuse_entry(input, what);
      }
      checkpoint();
    }
  });
}

template void apply_transform(const FourierTransform&, Direction, Signals<const float>,
                              Signals<float>);
template void apply_transform(const FourierTransform&, Direction, Signals<const double>,
                              Signals<double>);

FourierTransform::Parts::Parts(Factorization built)
    : factorization(std::move(built)),
      spectrum(factorization.spectrum),
      layers(count_layers(factorization)) {
  std::sort(spectrum.begin(), spectrum.end());
}

FourierTransform::FourierTransform(Factorization factorization)
    : parts_(std::make_shared<const Parts>(std::move(factorization))) {}

Matrix FourierTransform::forward(const View& x) const {
  return applied<Matrix>(*this, Direction::forward, x);
}

FloatMatrix FourierTransform::forward_float(const FloatMatrix& x) const {
  return applied<FloatMatrix>(*this, Direction::forward, x);
}

Matrix FourierTransform::inverse(const View& c) const {
  return applied<Matrix>(*this, Direction::inverse, c);
}

FloatMatrix FourierTransform::inverse_float(const FloatMatrix& c) const {
  return applied<FloatMatrix>(*this, Direction::inverse, c);
}

const Factorization& FourierTransform::factorization() const { return parts_->factorization; }
Index FourierTransform::n() const { return parts_->spectrum.size(); }
const Vector& FourierTransform::spectrum() const { return parts_->spectrum; }
Index FourierTransform::factors() const { return std::ssize(factorization().factors); }
Index FourierTransform::layers() const { return parts_->layers; }
double FourierTransform::error() const { return factorization().error; }
double FourierTransform::condition() const { return factorization().condition; }
GftMethod FourierTransform::method() const { return factorization().method; }
bool FourierTransform::converged() const { return factorization().converged; }
const std::string& FourierTransform::detail() const { return factorization().detail; }
const std::vector<std::string>& FourierTransform::nodes() const { return factorization().nodes; }

const std::vector<std::string>& FourierTransform::warnings() const {
  return factorization().warnings;
}

FourierTransform FourierTransform::with_nodes(std::vector<std::string> names) const {
  if (!names.empty() && std::ssize(names) != n()) {
    refuse("there are {} names; there must be one for each of the {} nodes", names.size(), n());
  }
  Factorization named = factorization();
  named.nodes = std::move(names);
  return FourierTransform(std::move(named));
}

}  // namespace fiedler
