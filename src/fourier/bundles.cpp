#include "fourier/bundles.hpp"

#include <algorithm>
#include <numeric>
#include <set>
#include <utility>

#include "core/memory.hpp"

namespace fiedler {
namespace {

constexpr Index bundle_width = Bundles<double>::width;

constexpr Index most_places = 1 << 16;

// A step comes this many bundles after those that it needs, so that their stores have ended.
constexpr Index least_distance = 6;

// Long chains of steps, as around a hub, leave most lanes unused. Then single steps are faster.
constexpr double least_used_share = 0.7;

// The numbers of the steps in each bundle. A step joins the first that it may and that has room.
// There are none if the bundles would be too empty.
template <class Real>
std::vector<Indices> group_steps(std::span<const Step<Real>> steps, Index rows) {
  std::vector<Indices> groups;
  std::set<Index> open;
  std::vector<Index> earliest(rows);
  for (std::int32_t k = 0; k < std::ssize(steps); ++k) {
    Index& first = earliest[steps[k].first];
    Index& second = earliest[steps[k].second];
    const Index least = std::max(first, second);
    if (least > std::ssize(steps)) return {};
    while (open.empty() || *open.rbegin() < least) {
      open.insert(open.end(), std::ssize(groups));
      groups.emplace_back();
    }
    const Index group = *open.lower_bound(least);
    groups[group].push_back(k);
    if (std::ssize(groups[group]) == bundle_width) open.erase(group);
    first = second = group + least_distance;
  }
  std::erase(groups, Indices());
  const auto lanes = static_cast<double>(std::ssize(groups) * bundle_width);
  if (static_cast<double>(steps.size()) < least_used_share * lanes) return {};
  return groups;
}

// Where each row's value stands. A pack is used again once all its values have moved on, but for
// those of the rows' homes.
class Whereabouts {
 public:
  explicit Whereabouts(Index rows)
      : homes_(round_up(rows, bundle_width)), places_(rows), residents_(homes_ / bundle_width) {
    std::iota(places_.begin(), places_.end(), 0);
  }

  [[nodiscard]] Index size() const { return std::ssize(residents_) * bundle_width; }
  [[nodiscard]] std::uint16_t of(Index row) const { return places_[row]; }
  [[nodiscard]] const std::vector<std::uint16_t>& all() const { return places_; }

  // Its first place.
  std::uint32_t fresh_pack() {
    if (vacant_.empty()) {
      vacant_.push_back(std::ssize(residents_));
      residents_.push_back(0);
    }
    const Index pack = vacant_.back();
    vacant_.pop_back();
    return static_cast<std::uint32_t>(pack * bundle_width);
  }

  void move(Index row, Index place) {
    ++residents_[place / bundle_width];
    const Index old = std::exchange(places_[row], static_cast<std::uint16_t>(place));
    if (old >= homes_ && --residents_[old / bundle_width] == 0)
      vacant_.push_back(old / bundle_width);
  }

 private:
  Index homes_;
  std::vector<std::uint16_t> places_;
  Indices residents_;  // of each pack
  std::vector<Index> vacant_;
};

}  // namespace

template <class Real>
Bundles<Real> make_bundles(std::span<const Step<Real>> steps, Index rows) {
  if (rows > most_places) return {};
  const std::vector<Indices> groups = group_steps(steps, rows);
  Bundles<Real> bundles;
  bundles.list.reserve(groups.size());
  Whereabouts whereabouts(rows);
  for (const Indices& group : groups) {
    auto& [weights, sources, targets] = bundles.list.emplace_back();
    for (std::uint32_t& target : targets) target = whereabouts.fresh_pack();
    if (whereabouts.size() > most_places) return {};
    for (Index lane = 0; lane < std::ssize(group); ++lane) {
      const auto [first, second, a, b] = steps[group[lane]];
      weights[0][lane] = a;
      weights[1][lane] = b;
      sources[0][lane] = whereabouts.of(first);
      sources[1][lane] = whereabouts.of(second);
      whereabouts.move(first, targets[0] + lane);
      if (second != first) whereabouts.move(second, targets[1] + lane);
    }
  }
  bundles.ends = whereabouts.all();
  bundles.places = whereabouts.size();
  return bundles;
}

template Bundles<float> make_bundles(std::span<const Step<float>>, Index);
template Bundles<double> make_bundles(std::span<const Step<double>>, Index);

}  // namespace fiedler
