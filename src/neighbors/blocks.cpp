// The exact search through all pairs. Matrix products in single precision give a lower bound on
// each squared distance,
//
//   |a - b|^2 >= (1 - slack) (|a|^2 + |b|^2) - 2 a'b,   slack = (dimensions + 16) epsilon,
//
// which covers all rounding. Only a pair whose bound could enter a shortlist is measured, from the
// differences of its coordinates. So cancellation can cost time, but never a neighbour.
#include <cblas.h>

#include <cmath>

#include "core/costs.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/sampling.hpp"
#include "neighbors/rough.hpp"

namespace fiedler {
namespace {

// Points in a block. The products of two blocks stay in the second cache.
constexpr Index block_size = 384;

constexpr float infinity = std::numeric_limits<float>::infinity();

struct Side {
  Side(const RoughPoints& rough, float limit)
      : coordinates(rough.coordinates),
        squares(coordinates.cols()),
        limits(coordinates.cols(), limit) {
    const double slack =
        static_cast<double>(coordinates.rows() + 16) * std::numeric_limits<float>::epsilon();
    for (Index i = 0; i < coordinates.cols(); ++i) {
      const double square = rough.squares[i];
      squares[i] = std::isinf(square) ? -infinity : static_cast<float>((1 - slack) * square);
    }
  }

  [[nodiscard]] Index blocks() const { return (coordinates.cols() + block_size - 1) / block_size; }
  [[nodiscard]] Range block(Index number) const {
    return {number * block_size, std::min(coordinates.cols(), (number + 1) * block_size)};
  }

  const Eigen::MatrixXf& coordinates;
  std::vector<float> squares;  // each point's term of the bound
  std::vector<float> limits;   // of the shortlists, rounded up
};

class BlockSearch {
 public:
  BlockSearch(Search& search, const RoughFrame& frame, const RoughPoints& sites)
      : search_(search),
        frame_(frame),
        sites_(sites, search.among_sites() ? infinity : -infinity) {}

  // A product serves the shortlists of both its blocks. The pairs of blocks whose numbers have one
  // sum, modulo their count, share no block, so they need no locks.
  void among_sites() {
    const Index blocks = sites_.blocks();
    // In a cloud that is stored in some order, a point's own block sets a tight limit at once.
    for_each_part(static_cast<int>(blocks), [&](int block) { compare(sites_, block, block); });
    Index rounds = 0;
    for (const Index sum : shuffled(blocks, 0)) {
      for_each_part(static_cast<int>(blocks), [&](int block) {
        const Index other = (sum + blocks - block) % blocks;
        if (block < other) compare(sites_, block, other);
      });
      advance(static_cast<double>(++rounds) / static_cast<double>(blocks));
    }
  }

  void for_queries() {
    const RoughPoints rough = frame_.convert(search_.queries, search_.dimensions());
    Side queries(rough, infinity);
    const Indices order = shuffled(sites_.blocks(), 0);
    for_each_part(static_cast<int>(queries.blocks()), [&](int block) {
      for (const Index other : order) compare(queries, block, other);
      advance((block + 1.0) / static_cast<double>(queries.blocks()));
    });
  }

 private:
  void compare(Side& queries, Index query_block, Index site_block) {
    checkpoint();
    const Range own = queries.block(query_block);
    const Range others = sites_.block(site_block);
    const auto dimensions = static_cast<int>(search_.dimensions());
    const auto height = static_cast<int>(others.size());
    Eigen::MatrixXf products(height, own.size());
    cblas_sgemm(CblasColMajor, CblasTrans, CblasNoTrans, height, static_cast<int>(own.size()),
                dimensions, -2, &sites_.coordinates(0, others.begin), dimensions,
                &queries.coordinates(0, own.begin), dimensions, 0, products.data(), height);

    const bool mutual = search_.among_sites();
    std::array<std::int32_t, block_size> passing{};
    for (Index query = own.begin; query < own.end; ++query) {
      const Index column = query - own.begin;
      const Screen screen{
          &products(0, column),         &sites_.squares[others.begin],
          &sites_.limits[others.begin], queries.squares[query],
          queries.limits[query],        mutual && query_block == site_block ? column + 1 : height};
      for (const Index i : std::span(passing).first(list_passing(screen, passing.data()))) {
        if (screen.bound(i) > std::max(screen.limits[i], queries.limits[query])) continue;
        const Index site = others.begin + i;
        const Candidate candidate = search_.measure(query, site);
        offer(queries, query, candidate);
        if (mutual && site != query) {
          offer(sites_, site, {candidate.square, static_cast<std::int32_t>(query)});
        }
      }
    }
  }

  void offer(Side& side, Index point, Candidate candidate) {
    const Shortlist list = search_.shortlist(point);
    list.offer(candidate);
    // The second term covers the coordinates that were set to 0.
    const double limit = frame_.convert_square(list.limit()) * (1 + 1e-6) +
                         1e9 * RoughFrame::smallest * RoughFrame::smallest *
                             static_cast<double>(search_.dimensions());
    side.limits[point] =
        limit < std::numeric_limits<float>::max() ? static_cast<float>(limit) : infinity;
  }

  Search& search_;
  const RoughFrame& frame_;
  Side sites_;
};

}  // namespace

void search_blocks(Search& search) {
  const RoughFrame frame(search.sites);
  search_blocks(search, frame, frame.convert(search.sites, search.dimensions()));
}

void search_blocks(Search& search, const RoughFrame& frame, const RoughPoints& sites) {
  BlockSearch blocks(search, frame, sites);
  if (search.among_sites()) {
    blocks.among_sites();
  } else {
    blocks.for_queries();
  }
}

double blocks_nanoseconds(const Search& search) {
  const auto dimensions = static_cast<double>(search.dimensions());
  const auto sites = static_cast<double>(search.sites.count());
  const auto length = static_cast<double>(search.length);
  const double pairs = search.among_sites() ? sites / 2 : sites;
  const double measured = length * (1 + std::log(sites / length));  // in a random order
  return static_cast<double>(search.queries.count()) *
         (pairs * (costs::screened_pair[0] + costs::screened_pair[1] * dimensions) +
          measured * (costs::measured_pair[0] + costs::measured_pair[1] * dimensions));
}

}  // namespace fiedler
