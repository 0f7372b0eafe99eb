// Merges repeated points into sites, picks a search, and turns its sites back into rows.
#include "fiedler/neighbors.hpp"

#include <cmath>
#include <numeric>

#include "core/check.hpp"
#include "core/device.hpp"
#include "core/huge_pages.hpp"
#include "core/machine.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "graph/neighbors/across_ranks.hpp"
#include "graph/neighbors/cosine.hpp"
#include "graph/neighbors/recall.hpp"
#include "summation/repeats.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 6> method_names{"auto", "tree", "blocks",
                                                       "hnsw", "cuda", "cells"};
constexpr std::array<std::string_view, 2> metric_names{"euclidean", "cosine"};

// The cells give up once they have cost this share of the search through all pairs.
constexpr double trial_share = 0.4;

// A tree or a card, being exact, may take this many times as long as the cells, and this much more.
constexpr double worth_of_exact = 2;
constexpr double unnoticed_ns = 3e7;

// In more, a tree seldom beats the cells.
constexpr Index most_tree_dimensions = 16;

// The power of two that takes the largest coordinate as high as sums of squares allow. Scaling by
// it is exact, and leaves the most room before small squares underflow.
double roomy_scale(double largest) {
  return largest > 0 ? std::ldexp(1.0, std::min(480 - std::ilogb(largest), 1000)) : 1;
}

// The points as columns.
Matrix transposed_points(const View& points) {
  constexpr Index chunk_rows = 64;  // so that column-major input is transposed within the cache
  Matrix columns = allocate(points.cols(), points.rows());
  for_each_share(points.rows(), 2.0 * static_cast<double>(points.cols()), [&](Range range) {
    for (Index begin = range.begin; begin < range.end; begin += chunk_rows) {
      const Index count = std::min(chunk_rows, range.end - begin);
      columns.middleCols(begin, count) = points.middleRows(begin, count).transpose();
    }
  });
  return columns;
}

double largest_coordinate(const Matrix& points) {
  Vector largest(points.cols());
  for_each_share(points.cols(), static_cast<double>(points.rows()), [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i)
      largest[i] = points.col(i).cwiseAbs().maxCoeff();
  });
  return largest.size() > 0 ? largest.maxCoeff() : 0;
}

void scale_coordinates(double scale, Matrix& points) {
  for_each_share(points.cols(), static_cast<double>(points.rows()),
                 [&](Range range) { points.middleCols(range.begin, range.size()) *= scale; });
}

// The distinct points, numbered in the order of their first rows.
struct Sites {
  explicit Sites(Matrix points) : coordinates(std::move(points)) {
    const Index n = coordinates.cols();
    const Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic> transposed(1, coordinates.rows());
    const Ordering merged =
        merge_equal_rows(Matrix::Map(coordinates.data(), n, coordinates.rows(), transposed));
    const Indices& site_of_row = merged.slot_of_node();
    const Index count = merged.slots();
    for (Index site = 0; site < count && count < n; ++site)
      coordinates.col(site) = coordinates.col(merged.first_node()[site]);
    coordinates.conservativeResize(Eigen::NoChange, count);

    starts.resize(count + 1);
    for (const std::int32_t site : site_of_row) ++starts[site];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    members.resize(n);
    for (auto row = static_cast<std::int32_t>(n); row-- > 0;) {
      members[--starts[site_of_row[row]]] = row;
    }
  }

  [[nodiscard]] std::span<const std::int32_t> rows(Index site) const {
    return std::span(members).subspan(starts[site], starts[site + 1] - starts[site]);
  }

  Matrix coordinates;  // a column for each site
  Indices starts;      // of each site in `members`
  Indices members;     // ascending within a site
};

struct Outcome {
  NeighborMethod method;
  double recall = 1;
};

Outcome run(Search& search, const NeighborOptions& options, bool with_card);

// Passes some queries to the processor's best exact search.
void search_exactly(const Indices& left_out, Search& search) {
  if (left_out.empty()) return;
  const Matrix queries = search.queries(Eigen::all, left_out);
  Search rest{search.sites, queries, search.length};
  run(rest, {}, false);
  for (Index i = 0; i < queries.cols(); ++i) {
    std::ranges::copy(rest.candidates(i), search.candidates(left_out[i]).begin());
  }
}

Outcome run(Search& search, const NeighborOptions& options, bool with_card) {
  const bool automatic = options.method == NeighborMethod::automatic;
  NeighborMethod method = options.method;
  double budget = INFINITY;
  double stake = INFINITY;  // building a tree is a gamble, and takes one thread
  double trial = INFINITY;
  if (automatic) {
    budget = blocks_nanoseconds(search);
    method = NeighborMethod::blocks;
    stake = budget / 4;
    trial = trial_share * budget;
    const double cells = options.approximate ? cells_nanoseconds(search, options.recall) : HUGE_VAL;
    if (cells < trial) {
      budget = std::min(budget, worth_of_exact * cells + unnoticed_ns);
      method = NeighborMethod::cells;
      if (search.dimensions() > most_tree_dimensions) stake = cells / 4;
    }
    if (with_card && threads() * card_nanoseconds(search) < budget) {
      budget = threads() * card_nanoseconds(search);
      stake = card_nanoseconds(search) / 2;
      method = NeighborMethod::cuda;
    }
  }
  if ((automatic || method == NeighborMethod::tree) && search_tree(search, budget, stake)) {
    return {NeighborMethod::tree};
  }
  if (method == NeighborMethod::cuda) {
    search_exactly(search_card(search), search);
    return {method};
  }
  if (method == NeighborMethod::hnsw) {
    search_hnsw(search, options.seed);
    const RoughFrame frame(search.sites);
    const RoughPoints sites = frame.convert(search.sites, search.dimensions());
    return {method, RecallSample(search, options.recall, frame, sites).measure().mean};
  }
  if (method == NeighborMethod::cells) {
    const auto exactly = [&](const Indices& left_out) { search_exactly(left_out, search); };
    if (const auto recall = search_cells(search, options.recall, options.seed, trial, exactly)) {
      return {method, *recall};
    }
    return run(search, {}, with_card);
  }
  search_blocks(search);
  return {method};
}

// The nearest rows, in order: at least `wanted`, from a shortlist of as many sites, or of all.
void list_rows(const Sites& sites, std::span<Candidate> shortlist, std::size_t wanted,
               std::vector<Candidate>& rows) {
  std::ranges::reverse(shortlist);
  if (!std::is_sorted(shortlist.begin(), shortlist.end())) {
    std::sort(shortlist.begin(), shortlist.end());
  }
  rows.clear();
  bool repeats = false;
  for (const auto& [square, site] : shortlist) {
    if (rows.size() >= wanted && square > rows.back().square) break;
    const std::span<const std::int32_t> copies = sites.rows(site);
    repeats = repeats || copies.size() > 1;
    for (const std::int32_t row : copies.first(std::min(wanted, copies.size()))) {
      rows.push_back({square, row});
    }
  }
  if (repeats) std::sort(rows.begin(), rows.end());  // the rows of tied sites interleave
}

Neighbors find_neighbors(const View& points, const View* queries, const NeighborOptions& options) {
  const Index k = options.neighbors;
  if (!(options.recall > 0 && options.recall <= 1)) {
    refuse("recall is {}; it must be above 0 and at most 1", options.recall);
  }
  const Index lists = queries != nullptr ? queries->rows() : points.rows();
  check_memory(32 * static_cast<double>(lists) * static_cast<double>(k), "listing the neighbours",
               fmt::format("ask for at most {:.0f}",
                           std::floor(memory_limit() / 32 / static_cast<double>(lists))));
  const Stage stage("neighbours");
  const bool cosine = options.metric == Metric::cosine;
  const auto columns_of = [&](const View& rows, std::string_view what) {
    return cosine ? directions(rows, what) : transposed_points(rows);
  };
  Matrix own = columns_of(points, "points");
  Matrix others = queries != nullptr ? columns_of(*queries, "queries") : Matrix();
  const double scale = roomy_scale(std::max(largest_coordinate(own), largest_coordinate(others)));
  scale_coordinates(scale, own);
  scale_coordinates(scale, others);
  const Sites sites(std::move(own));
  const Index wanted = queries != nullptr ? k : k + 1;
  Search search{sites.coordinates, queries != nullptr ? others : sites.coordinates,
                std::min(wanted, sites.coordinates.cols())};

  const auto [method, recall] = run(search, options, chosen_card() != nullptr);
  Neighbors result{{}, {}, method, recall};
  result.indices.resize(lists, k);
  prefer_huge_pages(result.indices.data(), result.indices.size());
  result.distances = allocate(lists, k);
  for_each_share(search.queries.cols(), 20 * static_cast<double>(k), [&](Range range) {
    std::vector<Candidate> rows;
    const auto write = [&](Index list, Index left_out) {
      auto next = rows.begin();
      for (Index place = 0; place < k; ++place, ++next) {
        if (next->index == left_out) ++next;
        result.indices(list, place) = next->index;
        result.distances(list, place) = std::sqrt(next->square) / scale;
      }
    };
    for (Index query = range.begin; query < range.end; ++query) {
      checkpoint();
      list_rows(sites, search.candidates(query), wanted, rows);
      if (queries != nullptr) {
        write(query, -1);
      } else {
        for (const std::int32_t row : sites.rows(query)) write(row, row);
      }
    }
  });
  if (cosine) to_cosine_distances(result);
  return result;
}

}  // namespace

Matrix directions(const View& points, std::string_view what, Index first_row) {
  Matrix columns = transposed_points(points);
  Vector largest(columns.cols());
  for_each_share(columns.cols(), 3.0 * static_cast<double>(columns.rows()), [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) {
      // Dividing first keeps the squares in range, and makes exact multiples of a row equal.
      auto point = columns.col(i);
      point /= largest[i] = point.cwiseAbs().maxCoeff();
      point /= std::sqrt(std::inner_product(point.begin(), point.end(), point.begin(), 0.0));
    }
  });
  if (const auto zero = std::ranges::find(largest, 0.0); zero != largest.end()) {
    refuse("{}: row {} (counted from 0) is all zero, so it has no angle for the metric 'cosine'",
           what, first_row + (zero - largest.begin()));
  }
  return columns;
}

std::string_view name(Metric metric) { return metric_names.at(static_cast<std::size_t>(metric)); }

Metric parse_metric(std::string_view text) {
  return parse_name<Metric>(text, metric_names, "metric");
}

std::string_view name(NeighborMethod method) {
  return method_names.at(static_cast<std::size_t>(method));
}

NeighborMethod parse_neighbor_method(std::string_view text) {
  return parse_name<NeighborMethod>(text, method_names, "method");
}

void check_neighbors(Index neighbors, Index points) {
  if (points < 2) refuse("points has 1 row; there must be at least 2 to have neighbours");
  check_range(neighbors, 1, points - 1, "neighbors");
}

Neighbors nearest_neighbors(const View& points, const NeighborOptions& options) {
  check_points(points, "points");
  check_neighbors(options.neighbors, points.rows());
  return find_neighbors(points, nullptr, options);
}

Neighbors nearest_neighbors(const View& points, const View& queries,
                            const NeighborOptions& options) {
  check_points(points, "points");
  check_queries(queries, points);
  check_range(options.neighbors, 1, points.rows(), "neighbors");
  return find_neighbors(points, &queries, options);
}

}  // namespace fiedler
