#include "summation/pairs/near_field.hpp"

#include <algorithm>
#include <numeric>

#include "core/progress.hpp"
#include "summation/pairs/run_tree.hpp"

namespace fiedler {
namespace {

// The other points are dense, so longer leaves lose little.
constexpr Index dense_leaf_size = 64;

// These two limits keep memory linear in the number of points.
constexpr std::size_t most_runs_in_a_row = 64;
constexpr Index most_stored_pairs_a_point = 64;

// Measured times of starting a run, of a stored pair used both ways, and of a tree search.
constexpr double run_ns = 15;
constexpr double stored_pair_ns = 3;
constexpr double search_ns = 1000;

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
  constexpr double row_ns = 25;
  // The margin is for the error in `pairs`, which is an estimate.
  if (pairs <= 0.8 * most_stored_pairs_a_point) return row_ns + stored_pair_ns * pairs;
  return row_ns + (run_ns * std::sqrt(pairs) + pairs * profile.pair_ns()) * (1 + 0.4 * dimensions);
}

NearField::NearField(PaddedCloud cloud, Index first_loose, Cutoff cutoff, DisjointSets* links)
    : cloud_(std::move(cloud)), first_loose_(first_loose) {
  find_runs(cutoff);
  scan_pairs(links);
}

std::span<const Run> NearField::runs_of(Index loose) const {
  return std::span(runs_).subspan(run_starts_[loose], run_starts_[loose + 1] - run_starts_[loose]);
}

void NearField::find_runs(Cutoff cutoff) {
  const Index n = cloud_.size();
  std::array<RunTree, 2> trees{RunTree(cloud_, {0, first_loose_}, dense_leaf_size),
                               RunTree(cloud_, {first_loose_, n}, loose_leaf_size)};
  // Searches are dealt out in batches, since their cost varies along the cloud.
  constexpr Index batch = 256;
  const Index batches = (n - first_loose_ + batch - 1) / batch;
  const auto for_each_loose = [&](const auto& search) {
    const int parts = parts_for(search_ns * static_cast<double>(n - first_loose_));
    for_each_part(parts, [&](int part) {
      for (Index b = part; b < batches; b += parts) {
        const Index begin = first_loose_ + b * batch;
        for (Index row = begin; row < std::min(n, begin + batch); ++row) search(b, row);
        checkpoint();
      }
    });
  };

  const Profile& profile = cloud_.profile;
  reaches_.setConstant(n + line, profile.reach(cutoff.decay));
  if (cutoff.relative && profile.decays()) {
    for_each_loose([&](Index /*batch*/, Index row) {
      double nearest = profile.reach(underflow_decay);
      for (const int tree : {1, 0}) trees[tree].find_nearest(row, nearest);
      reaches_[row] = profile.reach(profile.decay_at(nearest) + cutoff.decay);
    });
  }
  for (RunTree& tree : trees) tree.set_reaches(reaches_);

  std::vector<std::vector<Run>> found(batches);
  run_starts_.resize(n - first_loose_ + 1);
  for_each_loose([&](Index b, Index row) {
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
                    run_ns * static_cast<double>(runs_of(loose).size() + 1));
  }
  const double cost = std::reduce(costs.begin(), costs.end());
  const double most_pairs = std::min(
      cost / stored_pair_ns, static_cast<double>(most_stored_pairs_a_point * cloud_.size()));

  const PairKernels kernels = pair_kernels();
  const AlignedArray weights(longest_row_);
  std::vector<SparseRows::Entry> pairs;
  bool storing = true;
  for (Index loose = 0; loose < loose_count && (storing || links != nullptr); ++loose) {
    const auto row = static_cast<std::int32_t>(first_loose_ + loose);
    kernels.row_weights(cloud_, row, runs_of(loose), reaches_.data(), weights.data());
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
  input << x, Matrix::Zero(height - n, x.cols());

  for_each_part(parts, [&](int part) {
    const PairKernels kernels = pair_kernels();
    double* weights = scratch.data() + (parts + 1) * height * x.cols() + part * longest_row_;
    auto sums = block(part);
    sums.setZero();
    for (Index loose = shares_[part].begin; loose < shares_[part].end; ++loose) {
      const Index row = first_loose_ + loose;
      kernels.row_weights(cloud_, row, runs_of(loose), reaches_.data(), weights);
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
