// The exact search on a graphics card. The card proposes a few more sites than a shortlist holds,
// and they are measured here, as in every other search. So the lists are the same to the bit.
#include "core/device.hpp"
#include "neighbors/rough.hpp"

namespace fiedler {

Indices search_card(Search& search) {
  const RoughFrame frame(search.sites);
  const auto measure = [&](const cuda::Candidates& found) {
    const std::span sites(found.sites, found.count);
    for (const std::int32_t site : sites) search.sites.prefetch(site);
    const Shortlist list = search.shortlist(found.query);
    for (const std::int32_t site : sites) list.offer(search.measure(found.query, site));
  };
  // The card reads double precision.
  std::array<Matrix, 2> copies;
  const cuda::Input points = card_input(search.sites.columns(copies[0]));
  const cuda::Input queries =
      search.among_sites() ? points : card_input(search.queries.columns(copies[1]));
  return needed_card().search(
      {points, queries, search.length, frame.centre().data(), frame.scale()}, measure);
}

// For an H100, within a factor of two of bench/cuda_module.cpp.
double card_nanoseconds(const Search& search) {
  constexpr double launches_ns = 500'000;
  constexpr double least_queries = 30'000;  // that fill the card
  const auto dimensions = static_cast<double>(search.dimensions());
  const auto sites = static_cast<double>(search.sites.count());
  const auto queries = static_cast<double>(search.queries.count());
  return launches_ns + (sites + queries) * (20 + 0.3 * dimensions) +
         sites * std::max(queries, least_queries) * (2e-4 + 4e-6 * dimensions);
}

}  // namespace fiedler
