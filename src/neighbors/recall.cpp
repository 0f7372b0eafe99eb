#include "neighbors/recall.hpp"

#include <cmath>

#include "core/sampling.hpp"

namespace fiedler {

Index RecallSample::size_for(const Search& search, double target) {
  // The sample should hold enough misses to count. Those of one query tend to come together.
  constexpr double least_queries = 256;
  constexpr double least_misses = 40;
  constexpr Index independent_neighbors = 10;
  const auto each =
      static_cast<double>(std::clamp<Index>(search.others(), 1, independent_neighbors));
  const double wanted = std::max(least_queries, least_misses / each / (1 - target));
  return static_cast<Index>(std::min(wanted, static_cast<double>(search.queries.count())));
}

RecallSample::RecallSample(const Search& search, double target, const RoughFrame& frame,
                           const RoughPoints& sites)
    : search_(search), queries_(sample_rows(search.queries.count(), size_for(search, target))) {
  const PointSet points = search.queries.pick(queries_);
  Search exact{search.sites, points, search.length};
  search_blocks(exact, frame, sites);
  for (Index i = 0; i < points.count(); ++i) limits_.push_back(exact.shortlist(i).limit());
}

Recall RecallSample::measure(const std::function<Indices(Index)>& listed) const {
  if (search_.others() == 0) return {};
  Eigen::ArrayXd shares(std::ssize(queries_));
  for (Index i = 0; const std::int32_t query : queries_) {
    const Index found = std::ranges::count_if(listed(query), [&](Index site) {
      return !(search_.among_sites() && site == query) &&
             search_.measure(query, site).square <= limits_[i];
    });
    shares[i++] = static_cast<double>(std::min(found, search_.others())) /
                  static_cast<double>(search_.others());
  }
  const double mean = shares.mean();
  const auto count = static_cast<double>(shares.size());
  const double unseen = 1 - count / static_cast<double>(search_.queries.count());
  return {mean, mean - 2 * std::sqrt(unseen * (shares - mean).square().mean() / count)};
}

Recall RecallSample::measure() const {
  return measure([&](Index query) {
    Indices sites(search_.length);
    const auto list = std::span(search_.found).subspan(query * search_.length, search_.length);
    std::ranges::transform(list, sites.begin(), &Candidate::index);
    return sites;
  });
}

}  // namespace fiedler
