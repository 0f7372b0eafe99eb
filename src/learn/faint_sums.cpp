#include "learn/faint_sums.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "summation/pairs/kernels.hpp"
#include "summation/pairs/run_tree.hpp"

namespace fiedler {
namespace {

// Small leaves have tight bounds, but every pair of leaves needs one.
Index leaf_size(Index points) {
  return std::clamp<Index>(round_up(static_cast<Index>(std::sqrt(points) / 5)), 32, tile_width);
}

Indices tree_order(const Matrix& points) {
  Indices rows(points.rows());
  std::iota(rows.begin(), rows.end(), 0);
  sort_for_run_tree(points, leaf_size(points.rows()), rows);
  return rows;
}

// The points that take part, packed leaf by leaf. Empty leaves are left out.
struct Leaves {
  Leaves(const std::vector<Term>& terms, const Indices& order,
         const Eigen::Array<bool, Eigen::Dynamic, 1>& keep) {
    const Index size = leaf_size(std::ssize(order));
    for (Index begin = 0; begin < std::ssize(order); begin += size) {
      const Index first = std::ssize(rows);
      std::copy_if(order.begin() + begin, order.begin() + std::min(begin + size, std::ssize(order)),
                   std::back_inserter(rows), [&](std::int32_t row) { return keep[row]; });
      if (std::ssize(rows) > first) ranges.push_back({first, std::ssize(rows)});
    }
    for (const Term& term : terms) {
      const Matrix& points = clouds.emplace_back(term.cloud(), rows).points;
      Matrix& low = lows.emplace_back(count(), points.cols());
      Matrix& high = highs.emplace_back(count(), points.cols());
      for (Index leaf = 0; leaf < count(); ++leaf) {
        const auto own = points.middleRows(ranges[leaf].begin, ranges[leaf].size());
        low.row(leaf) = own.colwise().minCoeff();
        high.row(leaf) = own.colwise().maxCoeff();
      }
    }
  }

  [[nodiscard]] Index count() const { return std::ssize(ranges); }

  Indices rows;
  std::vector<Range> ranges;
  std::vector<PaddedCloud> clouds;  // this and the boxes' corners have an entry for each term
  std::vector<Matrix> lows, highs;
};

// What all threads share in one product.
struct Product {
  Leaves sources, targets;
  Matrix values{};     // the packed rows of x
  Vector masses{};     // their sum in each leaf
  Indices own{};       // each packed target's place among the packed sources, or -1
  bool grows = false;  // whether the kernel grows with the distance, so that gaps bound nothing
  double tol = 0;
};

// One thread's sums, for a leaf of targets at a time. Sources are copied into batches of a tile's
// width, on which the pair kernels run at full speed.
class LeafSums {
 public:
  explicit LeafSums(const Product& product)
      : product_(product), values_(Matrix::Zero(tile_width, product.values.cols())) {
    for (const PaddedCloud& cloud : product.sources.clouds) {
      PaddedCloud& batch = batches_.emplace_back();
      batch.points.setZero(tile_width + line, cloud.points.cols());
      batch.rate = cloud.rate;
      batch.profile = cloud.profile;
    }
  }

  // Summed over the terms. The rows after those of the targets are meaningless.
  const Matrix& sum(Index leaf) {
    const Range targets = product_.targets.ranges[leaf];
    found_.setZero(round_up(targets.size()), values_.cols());
    rank_sources(leaf);
    for (std::size_t next = 0; next < ranking_.size();) {
      const double rest = ranking_[next].first;
      const Vector totals = product_.tol * found_.topRows(targets.size()).rowwise().sum();
      if (rest <= totals.minCoeff()) break;
      next = fill_batch(next, targets);
      for (Index row = 0; row < targets.size(); row += tile_rows) {
        const Index count = std::min(tile_rows, targets.size() - row);
        if (rest > totals.segment(row, count).minCoeff()) add_tile(targets.begin, row, count);
      }
      checkpoint();
    }
    return found_;
  }

 private:
  // The leaves that can add something, by falling bound, each with the sum of the bounds from it
  // on.
  void rank_sources(Index leaf) {
    const Leaves& sources = product_.sources;
    const Leaves& targets = product_.targets;
    Vector bounds = Vector::Zero(sources.count());
    for (std::size_t term = 0; term < batches_.size(); ++term) {
      Vector squares = Vector::Zero(sources.count());
      for (Index axis = 0; axis < sources.lows[term].cols(); ++axis) {
        const auto above = sources.lows[term].col(axis).array() - targets.highs[term](leaf, axis);
        const auto below = targets.lows[term](leaf, axis) - sources.highs[term].col(axis).array();
        squares.array() += batches_[term].rate * above.max(below).max(0).square();
      }
      bounds += batches_[term].profile.at(squares);
    }
    if (product_.grows) bounds.setConstant(std::numeric_limits<double>::infinity());

    ranking_.clear();
    for (Index source = 0; source < bounds.size(); ++source) {
      const double bound = bounds[source] * product_.masses[source];
      if (bound > 0) ranking_.emplace_back(bound, source);
    }
    std::ranges::sort(ranking_, std::greater{}, &std::pair<double, Index>::first);
    for (Index i = std::ssize(ranking_) - 1; i > 0; --i) ranking_[i - 1].first += ranking_[i].first;
  }

  // Takes as many leaves as fit, from `next` on. Returns the first that is left.
  std::size_t fill_batch(std::size_t next, Range targets) {
    own_columns_.assign(targets.size(), -1);
    for (width_ = 0; next < ranking_.size(); ++next) {
      const Range leaf = product_.sources.ranges[ranking_[next].second];
      if (width_ + leaf.size() > tile_width) break;
      for (std::size_t term = 0; term < batches_.size(); ++term) {
        batches_[term].points.middleRows(width_, leaf.size()) =
            product_.sources.clouds[term].points.middleRows(leaf.begin, leaf.size());
      }
      values_.middleRows(width_, leaf.size()) = product_.values.middleRows(leaf.begin, leaf.size());
      for (Index row = 0; row < targets.size(); ++row) {
        const Index own = product_.own[targets.begin + row];
        if (own >= leaf.begin && own < leaf.end) own_columns_[row] = width_ + own - leaf.begin;
      }
      width_ += leaf.size();
    }
    return next;
  }

  void add_tile(Index first_target, Index row, Index count) {
    alignas(64) std::array<double, tile_rows * tile_width> tile;
    for (std::size_t term = 0; term < batches_.size(); ++term) {
      kernels_.tile_weights(product_.targets.clouds[term], first_target + row, batches_[term],
                            {0, static_cast<std::int32_t>(width_)}, tile.data());
      for (Index r = 0; r < count; ++r) {
        if (const Index own = own_columns_[row + r]; own >= 0) tile[r * tile_width + own] = 0;
      }
      for (Index v = 0; v < values_.cols(); ++v) {
        kernels_.apply_tile(tile.data(), width_, &values_(0, v), &found_(row, v), nullptr, nullptr);
      }
    }
  }

  const Product& product_;
  PairKernels kernels_ = pair_kernels();
  std::vector<std::pair<double, Index>> ranking_;
  std::vector<PaddedCloud> batches_;  // one for each term
  Matrix values_;
  Index width_ = 0;
  std::vector<Index> own_columns_;  // where each target stands in the batch, or -1
  Matrix found_;
};

}  // namespace

FaintSums::FaintSums(const Matrix& sources, const Matrix& targets, KernelSumOptions fast,
                     double tol)
    : sources_(&sources), targets_(&targets), fast_(std::move(fast)), tol_(tol) {}

FaintSums::Mask FaintSums::faint_rows(const Vector& totals, double largest) const {
  return totals.array() < row_error_share * largest * fast_.tol / tol_;
}

void FaintSums::repair(const Matrix& x, double largest, Matrix& sums) {
  const Mask faint = faint_rows(sums.rowwise().sum(), largest);
  sums = sums.cwiseMax(0);
  if (faint.any()) replace(x, faint, sums);
}

bool FaintSums::nearly_all_faint(const Matrix& sums) const {
  const Vector totals = sums.rowwise().sum();
  return faint_rows(totals, totals.maxCoeff()).count() > totals.size() * 9 / 10;
}

Matrix FaintSums::sum(const Matrix& x) {
  Matrix sums(targets_->rows(), x.cols());
  replace(x, Mask::Constant(sums.rows(), true), sums);
  return sums;
}

void FaintSums::replace(const Matrix& x, const Mask& rows, Matrix& sums) {
  const bool same = sources_ == targets_;
  if (source_order_.empty()) {
    source_terms_ = make_terms(*sources_, nullptr, fast_);
    source_order_ = tree_order(*sources_);
    target_terms_ = same ? source_terms_ : make_terms(*targets_, nullptr, fast_);
    target_order_ = same ? source_order_ : tree_order(*targets_);
  }
  Product product{.sources = {source_terms_, source_order_, x.rowwise().sum().array() > 0},
                  .targets = {target_terms_, target_order_, rows},
                  .grows = fast_.kernel == Kernel::multiquadric,
                  .tol = tol_};
  const Leaves& sources = product.sources;
  const Leaves& targets = product.targets;
  product.values = pick_rows(x, sources.rows);
  product.masses.resize(sources.count());
  for (Index leaf = 0; leaf < sources.count(); ++leaf) {
    const Range range = sources.ranges[leaf];
    product.masses[leaf] = product.values.middleRows(range.begin, range.size()).sum();
  }
  Indices places(targets_->rows(), -1);
  for (std::int32_t i = 0; same && i < std::ssize(sources.rows); ++i) places[sources.rows[i]] = i;
  product.own = pick(places, targets.rows);

  constexpr double leaf_ns = 50'000;
  const int parts = parts_for(leaf_ns * static_cast<double>(targets.count()));
  const auto terms = static_cast<double>(source_terms_.size());
  for_each_part(parts, [&](int part) {
    LeafSums worker(product);
    for (Index leaf = part; leaf < targets.count(); leaf += parts) {
      const Matrix& found = worker.sum(leaf);
      const Range range = targets.ranges[leaf];
      for (Index i = 0; i < range.size(); ++i) {
        sums.row(targets.rows[range.begin + i]) = found.row(i) / terms;
      }
    }
  });
}

}  // namespace fiedler
