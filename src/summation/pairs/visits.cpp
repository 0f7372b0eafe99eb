#include "summation/pairs/visits.hpp"

#include <algorithm>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/components.hpp"

namespace fiedler {
namespace {

// Long enough that a visit's work hides its messages, and an even number of tiles.
constexpr Index piece_rows = 16 * tile_width;

// Sends a matrix to one rank, and fills another from a second.
void swap_with(const Ranks& ranks, int to, const Matrix& leaving, int from, Matrix& arriving) {
  const Outgoing sent{to, std::as_bytes(std::span(leaving.data(), leaving.size()))};
  const Incoming received{from,
                          std::as_writable_bytes(std::span(arriving.data(), arriving.size()))};
  across::exchange(ranks, {&sent, 1}, {&received, 1});
}

struct Visit {
  int home;            // of the guests
  int host;            // of this rank's own piece, meanwhile
  Range own;           // that piece
  PaddedCloud guests;  // this and `values` are padded
  Matrix values;
};

// Each guest brings its row of `values`.
template <class Work>
void for_each_visit(const Ranks& ranks, const PaddedCloud& cloud, const ConstBlock& values,
                    const Work& work) {
  const Vector sizes = across::each(ranks, static_cast<double>(cloud.size()));
  const Index dimensions = cloud.points.cols();
  Visit visit;
  visit.guests.rate = cloud.rate;
  visit.guests.profile = cloud.profile;
  for (int step = 1; step < ranks.count(); ++step) {
    visit.host = (ranks.rank() + step) % ranks.count();
    visit.home = (ranks.rank() + ranks.count() - step) % ranks.count();
    for (Index first = 0; static_cast<double>(first) < sizes.maxCoeff(); first += piece_rows) {
      const auto piece = [&](int rank) {
        const auto size = static_cast<Index>(sizes[rank]);
        return Range{std::min(first, size), std::min(first + piece_rows, size)};
      };
      const auto [begin, end] = visit.own = piece(ranks.rank());
      Matrix leaving = Matrix::Zero(end - begin + line, dimensions + values.cols());
      leaving.topLeftCorner(end - begin, dimensions) = cloud.points.middleRows(begin, end - begin);
      leaving.topRightCorner(end - begin, values.cols()) = values.middleRows(begin, end - begin);
      Matrix arriving(piece(visit.home).size() + line, leaving.cols());
      swap_with(ranks, visit.host, leaving, visit.home, arriving);
      visit.guests.points = arriving.leftCols(dimensions);
      visit.values = arriving.rightCols(values.cols());
      work(visit);
    }
  }
}

// Of two ranks, the lower takes the white squares of a chessboard of tiles, and the higher the
// black ones. Returns the sums of the guests.
Matrix add_squares(const PaddedCloud& cloud, const Matrix& x, const Visit& visit, int colour,
                   Matrix& y) {
  const Index guests = visit.guests.size();
  const Index tiles = (cloud.size() + tile_width - 1) / tile_width;
  const int parts =
      parts_for(static_cast<double>(guests * cloud.size()) * cloud.profile.pair_ns() / 2);
  std::vector<Matrix> sums(parts, Matrix::Zero(guests + line, x.cols()));
  for_each_part(parts, [&](int part) {
    const PairKernels kernels = pair_kernels();
    alignas(64) std::array<double, tile_rows * tile_width> weights;
    for (Index tile = tiles * part / parts; tile < tiles * (part + 1) / parts; ++tile) {
      const Run run{static_cast<std::int32_t>(tile * tile_width),
                    static_cast<std::int32_t>(std::min(cloud.size(), (tile + 1) * tile_width))};
      for (Index row = 0; row < guests; row += tile_rows) {
        if ((tile + row / tile_width) % 2 != colour) continue;
        kernels.tile_weights(visit.guests, row, cloud, run, weights.data());
        for (Index v = 0; v < x.cols(); ++v) {
          kernels.apply_tile(weights.data(), run.end - run.begin, &x(run.begin, v),
                             &sums[part](row, v), &visit.values(row, v), &y(run.begin, v));
        }
      }
      checkpoint();
    }
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  return sums[0].topRows(guests);
}

}  // namespace

void add_pairs_across(const Ranks& ranks, const PaddedCloud& cloud, const ConstBlock& x, Block y) {
  Matrix padded = Matrix::Zero(cloud.size() + line, x.cols());
  Matrix sums = padded;
  padded.topRows(cloud.size()) = x;
  for_each_visit(ranks, cloud, x, [&](const Visit& visit) {
    const Matrix answers =
        add_squares(cloud, padded, visit, ranks.rank() < visit.home ? 0 : 1, sums);
    Matrix returning(visit.own.size(), x.cols());
    swap_with(ranks, visit.home, answers, visit.host, returning);
    y.middleRows(visit.own.begin, visit.own.size()) += returning;
  });
  y += sums.topRows(cloud.size());
}

Partition link_across(const Ranks& ranks, const PaddedCloud& cloud, const Partition& own) {
  const std::vector<Index> starts = across::starts(ranks, own.count);
  const auto first = static_cast<std::int32_t>(starts[ranks.rank()]);
  std::vector<Indices> members(own.count);
  Vector pieces(cloud.size());
  for (std::int32_t row = 0; row < cloud.size(); ++row) {
    members[own.labels[row]].push_back(row);
    pieces[row] = static_cast<double>(first + own.labels[row]);
  }

  // One link between two pieces is enough, and for a wide kernel the first pair gives it.
  const double farthest = cloud.profile.reach(underflow_decay) / cloud.rate;
  DisjointSets joined(starts.back());
  std::vector<PieceLink> links;
  for_each_visit(ranks, cloud, pieces, [&](const Visit& visit) {
    for (Index guest = 0; guest < visit.guests.size(); ++guest) {
      const auto piece = static_cast<std::int32_t>(visit.values(guest, 0));
      const auto is_near = [&](std::int32_t row) {
        return (cloud.points.row(row) - visit.guests.points.row(guest)).squaredNorm() <= farthest;
      };
      for (std::int32_t other = 0; other < own.count; ++other) {
        if (joined.find(piece) == joined.find(first + other)) continue;
        if (std::ranges::none_of(members[other], is_near)) continue;
        joined.unite(piece, first + other);
        links.push_back({piece, first + other});
      }
      checkpoint();
    }
  });
  return unite_pieces(ranks, starts.back(), Indices(pieces.begin(), pieces.end()),
                      std::move(links));
}

}  // namespace fiedler
