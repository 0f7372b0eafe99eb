#include "core/ranks/components.hpp"

#include <algorithm>

#include "core/ranks/across.hpp"

namespace fiedler {

Partition join_components(const Ranks& ranks, DisjointSets sets, const Route* visitors,
                          const Indices& ties) {
  Partition pieces = std::move(sets).partition();
  if (!ranks.several()) return pieces;
  Indices& labels = pieces.labels;
  const Indices of_visitors(labels.end() - (visitors != nullptr ? visitors->arrivals() : 0),
                            labels.end());
  labels.resize(labels.size() - of_visitors.size());
  const std::int32_t own_pieces = labels.empty() ? 0 : std::ranges::max(labels) + 1;
  const std::vector<Index> starts = across::starts(ranks, own_pieces);
  const auto first = static_cast<std::int32_t>(starts[ranks.rank()]);
  for (std::int32_t& label : labels) label += first;

  std::vector<PieceLink> links;
  const Indices at_home = visitors != nullptr ? visitors->send(labels) : Indices();
  for (std::size_t i = 0; i < at_home.size(); ++i) {
    if (of_visitors[i] < own_pieces) links.push_back({first + of_visitors[i], at_home[i]});
  }
  Vector tied(ties.size());
  for (Index i = 0; i < tied.size(); ++i) tied[i] = ties[i] < 0 ? -1 : labels[ties[i]];
  tied = across::maxima(ranks, tied);
  for (Index i = 0; i < tied.size(); ++i) {
    if (ties[i] < 0 || labels[ties[i]] == tied[i]) continue;
    links.push_back({labels[ties[i]], static_cast<std::int32_t>(tied[i])});
  }
  std::ranges::sort(links);
  links.erase(std::unique(links.begin(), links.end()), links.end());
  return unite_pieces(ranks, starts.back(), labels, std::move(links));
}

// All ranks learn which pieces touch, and unite them alike.
Partition unite_pieces(const Ranks& ranks, Index pieces, const Indices& piece_of_row,
                       std::vector<PieceLink> links) {
  DisjointSets joined(pieces);
  for (const auto& [one, other] : across::gather(ranks, std::move(links))) joined.unite(one, other);
  const Partition whole = std::move(joined).partition();
  return {pick(whole.labels, piece_of_row), whole.count};
}

}  // namespace fiedler
