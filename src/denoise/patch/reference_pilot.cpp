// The plain pilot and its adjoint. One row of blocks is a matrix with a column for each block.
#include <cmath>

#include "core/blas.hpp"
#include "core/progress.hpp"
#include "denoise/patch/reference.hpp"

namespace fiedler::patch {
namespace {

using Blocks = Eigen::ArrayXXd;
using Each = Eigen::Array<double, 1, Eigen::Dynamic>;

// Row block a + b is the cosine of those two frequencies.
Matrix basis_of(int block) {
  const Matrix one = Matrix::NullaryExpr(block, block, [&](Index a, Index j) {
    return cosine(block, static_cast<int>(a), static_cast<int>(j));
  });
  return Matrix::NullaryExpr(one.size(), one.size(), [&](Index k, Index j) {
    return one(k / block, j / block) * one(k % block, j % block);
  });
}

}  // namespace

Plane mirror(const Plane& x, Index margin) {
  return Plane::NullaryExpr(x.rows() + 2 * margin, x.cols() + 2 * margin, [&](Index i, Index j) {
    return x(mirrored(i - margin, x.rows()), mirrored(j - margin, x.cols()));
  });
}

Plane fold(const Plane& x, Index margin) {
  Plane y = Plane::Zero(x.rows() - 2 * margin, x.cols() - 2 * margin);
  for (Index i = 0; i < x.rows(); ++i) {
    for (Index j = 0; j < x.cols(); ++j) {
      y(mirrored(i - margin, y.rows()), mirrored(j - margin, y.cols())) += x(i, j);
    }
  }
  return y;
}

Blocks Pilot::analysed(const Plane& plane, Index y) const {
  Matrix blocks(basis_.rows(), plane.cols() - block_ + 1);
  for (Index x = 0; x < blocks.cols(); ++x) {
    Plane::Map(&blocks(0, x), block_, block_) = plane.block(y, x, block_, block_);
  }
  Blocks coefficients(blocks.rows(), blocks.cols());
  multiply_blocks(basis_, Form::plain, blocks, Form::plain, coefficients.matrix());
  return coefficients;
}

void Pilot::add_synthesized(const Blocks& coefficients, Index y, Plane& plane) const {
  Matrix blocks(coefficients.rows(), coefficients.cols());
  multiply_blocks(basis_, Form::transposed, coefficients.matrix(), Form::plain, blocks);
  for (Index x = 0; x < blocks.cols(); ++x) {
    plane.block(y, x, block_, block_) += Plane::Map(&blocks(0, x), block_, block_);
  }
}

struct Pilot::Row {
  Blocks source, trial, energies, gains;
  Each weights;
};

Pilot::Row Pilot::row(Index y, std::size_t channel, const Row* luma) const {
  Row made{analysed(source_[channel], y), analysed(trial_[channel], y), {}, {}, {}};
  made.energies = made.trial.square();
  if (channel > 0) {
    made.energies = pass_.chroma_energy * made.energies + pass_.luma_share * luma->trial.square();
  }
  made.energies.colwise() *= (-pass_.slope * levels_).exp().eval();
  made.gains = 1 - 1 / (1 + made.energies * (pass_.linear + pass_.square * made.energies));
  made.gains.row(0) = 1;  // a block keeps its mean
  made.weights =
      1 / (pass_.block_floor + made.gains.bottomRows(basis_.rows() - 1).square().colwise().sum());
  return made;
}

Pilot::Pilot(const Pass& pass, const Channels& source, const Channels& trial)
    : pass_(pass),
      block_(static_cast<int>(pass.block)),
      basis_(basis_of(block_)),
      levels_(basis_.rows()) {
  for (int k = 0; k < levels_.size(); ++k)
    levels_[k] = frequency_level(block_, k / block_, k % block_);
  for (std::size_t c = 0; c < source.size(); ++c) {
    source_.push_back(mirror(source[c], block_ - 1));
    trial_.push_back(mirror(trial[c], block_ - 1));
  }
  image_ = totals_ = Channels(source.size(), Plane::Zero(source_[0].rows(), source_[0].cols()));
  for (Index y = 0; y + block_ <= source_[0].rows(); y += block_ / block_rows) {
    const Row luma = row(y, 0, nullptr);
    for (std::size_t c = 0; c < source.size(); ++c) {
      const Row own = c == 0 ? luma : row(y, c, &luma);
      add_synthesized((own.gains * own.source).rowwise() * own.weights, y, image_[c]);
      for (Index x = 0; x < own.weights.size(); ++x)
        totals_[c].block(y, x, block_, block_) += own.weights[x];
    }
    checkpoint();
  }
  for (std::size_t c = 0; c < source.size(); ++c) {
    const auto inner = [&](const Plane& plane) -> Plane {
      return plane.block(block_ - 1, block_ - 1, source[c].rows(), source[c].cols());
    };
    totals_[c] = inner(totals_[c]);
    image_[c] = inner(image_[c]) / totals_[c];
  }
}

std::array<Channels, 2> Pilot::adjoint(const Channels& image_bar, Pass& pass_bar) const {
  Channels sums_bar;
  Channels totals_bar;
  for (std::size_t c = 0; c < image_.size(); ++c) {
    sums_bar.push_back(padded(image_bar[c] / totals_[c], block_ - 1, block_ - 1));
    totals_bar.push_back(padded(-image_bar[c] * image_[c] / totals_[c], block_ - 1, block_ - 1));
  }
  Channels trial_bar(image_.size(), Plane::Zero(source_[0].rows(), source_[0].cols()));
  Channels source_bar = trial_bar;
  const Eigen::ArrayXd scales = (-pass_.slope * levels_).exp();
  for (Index y = 0; y + block_ <= source_[0].rows(); y += block_ / block_rows) {
    const Row luma = row(y, 0, nullptr);
    Blocks luma_squares_bar = Blocks::Zero(basis_.rows(), luma.trial.cols());
    for (std::size_t c = image_.size(); c-- > 0;) {
      const Row own = c == 0 ? luma : row(y, c, &luma);
      Blocks bar = analysed(sums_bar[c], y);
      add_synthesized((bar * own.gains).rowwise() * own.weights, y, source_bar[c]);
      bar *= own.source;
      Each floor_bar = (bar * own.gains).colwise().sum();
      for (Index x = 0; x < floor_bar.size(); ++x)
        floor_bar[x] += totals_bar[c].block(y, x, block_, block_).sum();
      floor_bar *= -own.weights.square();
      pass_bar.block_floor += floor_bar.sum();

      // In turn that of h, of the energies, and of the energies before their scaling.
      bar = (bar.rowwise() * own.weights + 2 * (own.gains.rowwise() * floor_bar)) *
            (1 - own.gains).square();
      pass_bar.linear += (bar * own.energies).sum();
      pass_bar.square += (bar * own.energies.square()).sum();
      bar *= pass_.linear + 2 * pass_.square * own.energies;
      pass_bar.slope -= ((bar * own.energies).colwise() * levels_).sum();
      bar.colwise() *= scales;
      if (c > 0) {
        pass_bar.chroma_energy += (bar * own.trial.square()).sum();
        pass_bar.luma_share += (bar * luma.trial.square()).sum();
        luma_squares_bar += pass_.luma_share * bar;
        bar *= pass_.chroma_energy;
      } else {
        bar += luma_squares_bar;
      }
      add_synthesized(2 * bar * own.trial, y, trial_bar[c]);
    }
    checkpoint();
  }
  for (Plane& plane : trial_bar) plane = fold(plane, block_ - 1);
  for (Plane& plane : source_bar) plane = fold(plane, block_ - 1);
  return {source_bar, trial_bar};
}

}  // namespace fiedler::patch
