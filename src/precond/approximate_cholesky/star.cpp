#include "precond/approximate_cholesky/star.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

namespace fiedler::elimination {
namespace {

// Up to this degree, counting the smaller keys with SIMD beats sorts and searches, whose branches
// are mispredicted.
constexpr int most_counted = 128;

}  // namespace

void Star::grow(Index room) {
  given_.resize(room);
  arcs_.resize(room);
  sums_.resize(room);
  keys_.resize(room);
  ranks_.resize(std::max(room, std::ssize(ranks_)));
}

// Both arrays have room for a whole last group. Beyond `most_counted`, the keys are sorted.
void Star::count_keys_below(const std::int32_t* bounds, int count, std::int32_t* counts) const {
  const std::span keys(keys_.data(), degree_);
  if (degree_ > most_counted) {
    for (int i = 0; i < count; ++i) {
      std::size_t below = 0;
      for (std::size_t left = keys.size(); left > 1; left -= left / 2) {
        below += keys[below + left / 2 - 1] < bounds[i] ? left / 2 : 0;
      }
      counts[i] = static_cast<std::int32_t>(below);
    }
    return;
  }
  using Half = std::int32_t __attribute__((vector_size(sizeof(std::int32_t) * group / 2)));
  for (int first = 0; first < count; first += group) {
    Half limits[2];
    Half sums[2] = {};
    std::memcpy(limits, bounds + first, sizeof(limits));
    for (const std::int32_t key : keys) {
      sums[0] -= key < limits[0];
      sums[1] -= key < limits[1];
    }
    std::memcpy(counts + first, sums, sizeof(sums));
  }
}

void Star::sort() {
  const int degree = degree_;
  if (degree > most_counted) {
    std::copy_n(given_.begin(), degree, arcs_.begin());
    std::ranges::sort(arcs_.begin(), arcs_.begin() + degree, {},
                      [](Arc arc) { return std::int64_t{arc.key()} << 32 | arc.node(); });
    return;
  }
  // The last bits make the keys distinct.
  for (int i = 0; i < degree; ++i) keys_[i] = (given_[i].key() & -most_counted) | i;
  count_keys_below(keys_.data(), degree, ranks_.data());
  for (int i = 0; i < degree; ++i) arcs_[ranks_[i]] = given_[i];
}

void Star::close(int degree, double ground) {
  degree_ = degree;
  sort();
  double sum = 0;
  for (int i = 0; i < degree; ++i) sums_[i] = sum += std::abs(arcs_[i].weight());
  constexpr double least = std::numeric_limits<double>::min();
  if (sum < least) degree_ = 0;
  inverse_pivot_ = sum + ground < least ? 0 : 1 / (sum + ground);
  ground_share_ = ground * inverse_pivot_;
}

void Star::write_column(Multiplier* column) const {
  const int last = degree_ - 1;
  if (last < 0) return;
  const auto rounded = [](double share) { return (share + 0x1.8p28) - 0x1.8p28; };  // to 2^-24
  double left = 1 - rounded(ground_share_);
  for (int i = 0; i < last; ++i) {
    const double value = rounded(arcs_[i].weight() * inverse_pivot_);
    column[i] = {arcs_[i].node(), static_cast<float>(value)};
    left -= std::abs(value);
  }
  column[last] = {arcs_[last].node(),
                  static_cast<float>(std::copysign(left, arcs_[last].weight()))};
}

// The draws of one star are evenly spread, by the golden ratio from arc to arc and by equal steps
// within a split edge. Each alone is uniform, so the mean stays, and the variance falls.
int Star::write_edges(Splitting splitting, Random& random, std::int32_t* nodes, Arc* arcs) {
  const int last = degree_ - 1;
  const Arc* const star = arcs_.data();
  const double inverse_pivot = inverse_pivot_;
  int count = 0;
  int i = 0;
  if (last > 2) {
    const Index room = splitting.most_edges(degree_) + group;
    if (room > std::ssize(bounds_)) {
      bounds_.resize(2 * room);
      ranks_.resize(std::max(2 * room, std::ssize(ranks_)));
    }
    const double total = sums_[last];
    const double inverse_total = 1 / total;
    for (int j = 0; j <= last; ++j) {
      keys_[j] = static_cast<std::int32_t>(sums_[j] * inverse_total * 0x1p30);
    }
    constexpr std::uint32_t golden_step = 0x9e37'79b9U;
    auto draw = static_cast<std::uint32_t>(random.bits());
    for (; i + 1 < last; ++i, draw += golden_step) {
      const double weight = star[i].weight() * ((total - sums_[i]) * inverse_pivot);
      const int pieces =
          splitting.least + static_cast<int>(std::abs(weight) * inverse_pivot * splitting.heavy);
      const auto span = static_cast<std::uint64_t>(keys_[last] - keys_[i]);
      const auto add = [&](std::uint32_t at, double piece) {
        bounds_[count] = keys_[i] + static_cast<std::int32_t>(span * at >> 32U) + 1;
        nodes[count] = star[i].node();
        arcs[count++] = Arc(0, piece);
      };
      if (pieces == 1) {
        add(draw, weight);
        continue;
      }
      if (pieces >= last - i) break;
      const std::uint32_t step = std::numeric_limits<std::uint32_t>::max() / pieces;
      for (int piece = 0; piece < pieces; ++piece) add(draw + piece * step, weight / pieces);
    }
    count_keys_below(bounds_.data(), count, ranks_.data());
    for (int k = 0; k < count; ++k) arcs[k] = arcs[k].continued_by(star[ranks_[k]]);
  }
  // The heaviest arcs keep their clique, where it has no more edges than their samples.
  for (; i < last; ++i) {
    const double share = star[i].weight() * inverse_pivot;
    for (int j = i + 1; j <= last; ++j) {
      nodes[count] = star[i].node();
      arcs[count++] = Arc(star[j].node(), share * star[j].weight());
    }
  }
  return count;
}

}  // namespace fiedler::elimination
