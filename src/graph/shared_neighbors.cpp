#include "graph/shared_neighbors.hpp"

#include <algorithm>
#include <cmath>
#include <compare>

#include "core/ranks/across.hpp"
#include "core/ranks/route.hpp"
#include "summation/regions.hpp"

namespace fiedler {
namespace {

struct Partner {
  double distance = HUGE_VAL;
  std::int32_t number = 0;
  std::int32_t index = 0;

  auto operator<=>(const Partner&) const = default;
};

class Lists {
 public:
  Lists(const Ranks& ranks, const Matrix& points, const Indices& numbers,
        const NeighborOptions& options)
      : ranks_(ranks),
        points_(points),
        numbers_(numbers),
        options_(options),
        k_(options.neighbors),
        first_(across::starts(ranks, points.rows())[ranks.rank()]),
        partners_(search(nullptr)) {}

  // In a round, a rank sends about half as many queries as its share has points, at most.
  void ask_others() {
    const Regions regions(ranks_, points_);
    const auto is_asked = [&](Index row, int /*host*/, double square) {
      return square <= std::pow(partners_[(row + 1) * k_ - 1].distance * (1 + 1e-12), 2);
    };
    const Index most = across::sum(ranks_, points_.rows()) / (2 * ranks_.count()) + 1;
    for (Index next = 0; across::any(ranks_, next < points_.rows());)
      ask(regions.visits(points_, next, is_asked, most));
  }

  [[nodiscard]] Neighbors result() const {
    Neighbors found{{points_.rows(), k_}, {points_.rows(), k_}};
    for (Index i = 0; const Partner& partner : partners_) {
      found.indices(i / k_, i % k_) = partner.index;
      found.distances(i / k_, i % k_) = partner.distance;
      ++i;
    }
    found.recall = -across::max(ranks_, -recall_);
    return found;
  }

 private:
  // k partners for each query, or for each own point. Missing ones are infinitely far.
  [[nodiscard]] std::vector<Partner> search(const Matrix* queries) {
    const Index lists = queries != nullptr ? queries->rows() : points_.rows();
    std::vector<Partner> partners(lists * k_);
    NeighborOptions options = options_;
    options.neighbors = std::min(k_, points_.rows() - (queries != nullptr ? 0 : 1));
    if (lists == 0 || options.neighbors < 1) return partners;
    const Neighbors found = queries != nullptr ? nearest_neighbors(points_, *queries, options)
                                               : nearest_neighbors(points_, options);
    recall_ = std::min(recall_, found.recall);
    for (Index list = 0; list < lists; ++list) {
      for (Index place = 0; place < options.neighbors; ++place) {
        const Index row = found.indices(list, place);
        partners[list * k_ + place] = {found.distances(list, place), numbers_[row],
                                       static_cast<std::int32_t>(first_ + row)};
      }
    }
    return partners;
  }

  void ask(const Route& route) {
    const Matrix queries = route.send(points_);
    std::vector<Partner> answers(route.rows().size() * k_);
    route.backward(search(&queries).data(), answers.data(), k_ * Index{sizeof(Partner)});
    std::vector<Partner> merged(2 * k_);
    for (auto answer = answers.begin(); const std::int32_t row : route.rows()) {
      const auto list = partners_.begin() + row * k_;
      std::merge(list, list + k_, answer, answer + k_, merged.begin());
      std::copy_n(merged.begin(), k_, list);
      answer += k_;
    }
  }

  const Ranks& ranks_;
  const Matrix& points_;
  const Indices& numbers_;
  const NeighborOptions& options_;
  double recall_ = 1;  // the least of this rank's searches
  Index k_;
  Index first_;
  std::vector<Partner> partners_;
};

}  // namespace

Neighbors nearest_neighbors(const Ranks& ranks, const Matrix& points, const Indices& numbers,
                            const NeighborOptions& options) {
  Lists lists(ranks, points, numbers, options);
  lists.ask_others();
  return lists.result();
}

}  // namespace fiedler
