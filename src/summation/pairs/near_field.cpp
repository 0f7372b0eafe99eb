#include "summation/pairs/near_field.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/progress.hpp"
#include "core/ranks/across.hpp"
#include "summation/pairs/run_tree.hpp"
#include "summation/regions.hpp"

namespace fiedler {
namespace {

// The other points are dense, so longer leaves lose little.
constexpr Index dense_leaf_size = 64;

// Like the limit on stored pairs, this keeps memory linear in the number of points.
constexpr std::size_t most_runs_in_a_row = 64;

constexpr Index search_batch = 256;

// Joins runs across their shortest gaps.
void limit_runs(std::vector<Run>& runs) {
  for (Index gap = loose_leaf_size; runs.size() > most_runs_in_a_row; gap *= 2) {
    std::size_t last = 0;
    for (std::size_t i = 1; i < runs.size(); ++i) {
      if (runs[i].begin - runs[last].end <= gap) {
        runs[last].end = runs[i].end;
      } else {
        runs[++last] = runs[i];
      }
    }
    runs.resize(last + 1);
  }
}

}  // namespace

double near_field_point_ns(double pairs, const Profile& profile, int dimensions) {
  // The margin is for the error in `pairs`, which is an estimate.
  if (pairs <= 0.8 * most_stored_pairs_a_point) return costs::near_row + costs::stored_pair * pairs;
  return costs::near_row +
         (costs::near_run * std::sqrt(pairs) + pairs * profile.pair_ns()) * (1 + 0.4 * dimensions);
}

NearField::NearField(PaddedCloud cloud, Index first_loose, Cutoff cutoff, DisjointSets* links,
                     const Ranks& ranks)
    : cloud_(std::move(cloud)),
      first_loose_(first_loose),
      first_guest_(cloud_.size()),
      first_from_above_(first_guest_),
      ranks_(ranks) {
  Trees trees{RunTree(cloud_, {0, first_loose_}, dense_leaf_size),
              RunTree(cloud_, {first_loose_, first_guest_}, loose_leaf_size)};
  find_reaches(cutoff, trees);
  if (ranks_.several()) receive_guests(true);
  if (links != nullptr) links->grow(cloud_.size());
  find_runs(trees);
  scan_pairs(links);
}

std::span<const Run> NearField::runs_of(Index loose) const {
  return std::span(runs_).subspan(run_starts_[loose], run_starts_[loose + 1] - run_starts_[loose]);
}

// Calls search(batch, row). Batches are dealt out in turn, since their cost varies along the cloud.
template <class Search>
void NearField::for_each_loose(Range rows, const Search& search) const {
  const int parts = parts_for(costs::tree_search * static_cast<double>(rows.size()));
  for_each_part(parts, [&](int part) {
    for (Index batch = part; batch * search_batch < rows.size(); batch += parts) {
      const Index begin = rows.begin + batch * search_batch;
      for (Index row = begin; row < std::min(rows.end, begin + search_batch); ++row) {
        search(batch, row);
      }
      checkpoint();
    }
  });
}

void NearField::find_reaches(Cutoff cutoff, const Trees& trees) {
  const Profile& profile = cloud_.profile;
  reaches_.setConstant(first_guest_ + line, profile.reach(cutoff.decay));
  if (!cutoff.relative || !profile.decays()) return;

  // At first a loose point reaches just to its nearest neighbour.
  const auto find_nearest = [&](Index /*batch*/, Index row) {
    for (const int tree : {1, 0}) trees[tree].find_nearest(row, reaches_[row]);
  };
  reaches_.segment(first_loose_, first_guest_ - first_loose_)
      .setConstant(profile.reach(underflow_decay));
  for_each_loose({first_loose_, first_guest_}, find_nearest);
  if (ranks_.several()) {
    receive_guests(false);
    for_each_loose({first_guest_, cloud_.size()}, find_nearest);
    const auto found = reaches_.segment(first_guest_, guests_->arrivals());
    for (Index i = 0;
         const double nearest : guests_->answer(std::vector(found.begin(), found.end()))) {
      double& own = reaches_[guests_->rows()[i++]];
      own = std::min(own, nearest);
    }
  }
  for_each_loose({first_loose_, first_guest_}, [&](Index /*batch*/, Index row) {
    reaches_[row] = profile.reach(profile.decay_at(reaches_[row]) + cutoff.decay);
  });
}

// They replace any earlier guests. A pair of loose points is summed where the one that reaches
// further, or else the one from the lower rank, is the guest. With `each_pair_once`, a point is not
// sent where it would have no such pair.
void NearField::receive_guests(bool each_pair_once) {
  const Index loose_count = first_guest_ - first_loose_;
  const View own = cloud_.points.topRows(first_guest_);
  const Regions regions(ranks_, own);
  const bool all_loose = each_pair_once && first_loose_ == 0 && loose_count > 0;
  const Vector least_reaches =
      across::each(ranks_, all_loose ? reaches_.head(loose_count).minCoeff() : -1);
  const auto wanted = [&](std::int32_t row, int host, double square) {
    return std::pair(reaches_[row], host) >= std::pair(least_reaches[host], ranks_.rank()) &&
           square * cloud_.rate <= reaches_[row];
  };
  Index next = first_loose_;
  const Route& route = guests_.emplace(regions.visits(own, next, wanted));
  const Index n = first_guest_ + route.arrivals();
  check_memory(24 * static_cast<double>(n * (own.cols() + 8)), "the halo of near points",
               "lower sigma, or use the method 'direct'");
  const Indices homes = route.sources();
  first_from_above_ =
      first_guest_ + (std::ranges::upper_bound(homes, ranks_.rank()) - homes.begin());

  const auto append = [&](auto& values) {
    const Matrix arrived = route.send(values.topRows(first_guest_));
    values.conservativeResize(n + line, Eigen::NoChange);
    values.middleRows(first_guest_, arrived.rows()) = arrived;
    values.bottomRows(line).setZero();
  };
  append(cloud_.points);
  append(reaches_);
}

void NearField::find_runs(Trees& trees) {
  const Index n = cloud_.size();
  for (RunTree& tree : trees) tree.set_reaches(reaches_);
  std::vector<std::vector<Run>> found((n - first_loose_) / search_batch + 1);
  run_starts_.resize(n - first_loose_ + 1);
  for_each_loose({first_loose_, n}, [&](Index b, Index row) {
    std::vector<Run> runs;
    runs.reserve(most_runs_in_a_row);
    for (const RunTree& tree : trees) tree.find_earlier(row, reaches_[row], runs);
    limit_runs(runs);
    found[b].insert(found[b].end(), runs.begin(), runs.end());
    run_starts_[row - first_loose_ + 1] = std::ssize(runs);
  });
  std::partial_sum(run_starts_.begin(), run_starts_.end(), run_starts_.begin());
  runs_.reserve(run_starts_.back());
  for (const std::vector<Run>& runs : found) runs_.insert(runs_.end(), runs.begin(), runs.end());
}

void NearField::find_weights(const PairKernels& kernels, Index loose, double* weights) const {
  const Index row = first_loose_ + loose;
  kernels.row_weights(cloud_, row, runs_of(loose), reaches_.data(), weights);
  if (row < first_guest_) return;
  // Loose points that reach this far take the pair to the guest's own rank.
  const double further =
      row >= first_from_above_ ? reaches_[row] : std::nextafter(reaches_[row], HUGE_VAL);
  for (const Run run : runs_of(loose)) {
    for (Index other = std::max<Index>(run.begin, first_loose_); other < run.end; ++other) {
      weights[other - run.begin] = reaches_[other] >= further ? 0 : weights[other - run.begin];
    }
    weights += round_up(run.end - run.begin);
  }
}

// Looks at every weight once, to link components and to see whether storing the weights pays.
void NearField::scan_pairs(DisjointSets* links) {
  const Index loose_count = cloud_.size() - first_loose_;
  std::vector<double> costs;
  for (Index loose = 0; loose < loose_count; ++loose) {
    Index length = 0;
    for (const Run run : runs_of(loose)) length += round_up(run.end - run.begin);
    longest_row_ = std::max(longest_row_, length);
    const auto dimensions = static_cast<double>(cloud_.points.cols());
    costs.push_back(static_cast<double>(length) * cloud_.profile.pair_ns() *
                        (0.7 + 0.1 * dimensions) +
                    costs::near_run * static_cast<double>(runs_of(loose).size() + 1));
  }
  const double cost = std::reduce(costs.begin(), costs.end());
  const double most_pairs = std::min(
      cost / costs::stored_pair, static_cast<double>(most_stored_pairs_a_point * cloud_.size()));

  const PairKernels kernels = pair_kernels();
  const AlignedArray weights(longest_row_);
  std::vector<Triplet> pairs;
  bool storing = true;
  for (Index loose = 0; loose < loose_count && (storing || links != nullptr); ++loose) {
    const auto row = static_cast<std::int32_t>(first_loose_ + loose);
    find_weights(kernels, loose, weights.data());
    const double* weight = weights.data();
    for (const Run run : runs_of(loose)) {
      for (std::int32_t other = run.begin; other < run.end; ++other) {
        if (weight[other - run.begin] == 0) continue;
        if (links != nullptr) links->unite(row, other);
        if (storing) pairs.push_back({row, other, weight[other - run.begin]});
      }
      weight += round_up(run.end - run.begin);
    }
    if (storing && static_cast<double>(pairs.size()) > most_pairs) {
      storing = false;
      pairs = {};
    }
    if (loose % 64 == 0) checkpoint();
  }
  if (!storing) {
    shares_ = balanced_shares(costs, parts_for(cost));
    return;
  }
  stored_.emplace(SparseRows::symmetric(cloud_.size(), pairs));
  cloud_ = {};
  reaches_ = Vector();
  runs_ = std::vector<Run>();
  run_starts_ = std::vector<Index>();
}

void NearField::add_product(const ConstBlock& x, Block y) const {
  if (!guests_) return add_with_guests(x, y);
  const Index count = guests_->arrivals();
  const auto scratch = guest_scratch_.borrow(2 * (x.rows() + count) * x.cols());
  auto input = Matrix::Map(scratch.data(), x.rows() + count, x.cols());
  auto sums = Matrix::Map(scratch.data() + input.size(), input.rows(), x.cols());
  input.topRows(x.rows()) = x;
  input.bottomRows(count) = guests_->send(x);
  sums.setZero();
  add_with_guests(input, sums);
  y += sums.topRows(x.rows());
  guests_->add_answers(sums.bottomRows(count), y);
}

void NearField::add_with_guests(const ConstBlock& x, Block y) const {
  if (stored_) {
    stored_->add_product(x, y);
    return;
  }
  constexpr Index batch = 8;  // vectors that share one evaluation of the weights
  for (Index first = 0; first < x.cols(); first += batch) {
    const Index count = std::min(batch, x.cols() - first);
    add_from_runs(x.middleCols(first, count), y.middleCols(first, count));
  }
}

// A row also adds to its partners' sums, so each part sums into vectors of its own.
void NearField::add_from_runs(const ConstBlock& x, Block y) const {
  const Index n = cloud_.size();
  const Index height = round_up(n + line);
  const int parts = static_cast<int>(shares_.size());
  const auto scratch = scratch_.borrow((parts + 1) * height * x.cols() + parts * longest_row_);
  const auto block = [&](int index) {
    return Matrix::Map(scratch.data() + index * height * x.cols(), height, x.cols());
  };
  auto input = block(parts);
  input.topRows(n) = x;
  input.bottomRows(height - n).setZero();

  for_each_part(parts, [&](int part) {
    const PairKernels kernels = pair_kernels();
    double* weights = scratch.data() + (parts + 1) * height * x.cols() + part * longest_row_;
    auto sums = block(part);
    sums.setZero();
    for (Index loose = shares_[part].begin; loose < shares_[part].end; ++loose) {
      const Index row = first_loose_ + loose;
      find_weights(kernels, loose, weights);
      for (Index v = 0; v < x.cols(); ++v) {
        const double sum = kernels.apply_row(weights, runs_of(loose), input.col(v).data(),
                                             input(row, v), sums.col(v).data());
        sums(row, v) += sum;
      }
      if (loose % 64 == 0) checkpoint();
    }
  });
  for_each_share(n, parts * static_cast<double>(x.cols()), [&](Range rows) {
    for (int part = 0; part < parts; ++part) {
      y.middleRows(rows.begin, rows.size()) += block(part).middleRows(rows.begin, rows.size());
    }
  });
}

}  // namespace fiedler
