// Merges repeated points into sites, picks a search, and turns its sites back into rows.
#include "fiedler/neighbors.hpp"

#include <cmath>
#include <numeric>

#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/device.hpp"
#include "core/huge_pages.hpp"
#include "core/machine.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "neighbors/cosine.hpp"
#include "neighbors/recall.hpp"
#include "neighbors/sparse_rows.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 7> method_names{"auto", "tree",  "blocks", "hnsw",
                                                       "cuda", "cells", "sparse"};
constexpr std::array<std::string_view, 2> metric_names{"euclidean", "cosine"};

// The cells give up once they have cost this share of the search through all pairs.
constexpr double trial_share = 0.4;

// A tree or a card, being exact, may take this many times as long as the cells, and this much more.
constexpr double worth_of_exact = 2;
constexpr double unnoticed_ns = 3e7;

// In more, a tree seldom beats the cells.
constexpr Index most_tree_dimensions = 16;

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
  explicit Sites(PointSet points) : coordinates(std::move(points)) {
    const Index n = coordinates.count();
    const Ordering merged = coordinates.merge_equal();
    const Indices& site_of_row = merged.slot_of_node();
    const Index count = merged.slots();
    if (count < n) coordinates = coordinates.pick(merged.first_node());

    starts.resize(count + 1);
    for (const std::int32_t site : site_of_row) ++starts[site];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    members.resize(n);
    for (auto row = static_cast<std::int32_t>(n); row-- > 0;) {
      members[--starts[site_of_row[row]]] = row;
    }
  }

  [[nodiscard]] bool has_repeats() const { return coordinates.count() < std::ssize(members); }

  [[nodiscard]] std::span<const std::int32_t> rows(Index site) const {
    return std::span(members).subspan(starts[site], starts[site + 1] - starts[site]);
  }

  PointSet coordinates;
  Indices starts;   // of each site in `members`
  Indices members;  // ascending within a site
};

struct Outcome {
  NeighborMethod method;
  double recall = 1;
};

Outcome run(Search& search, const NeighborOptions& options, bool with_card);

// Passes some queries to the processor's best exact search.
void search_exactly(const Indices& left_out, Search& search) {
  if (left_out.empty()) return;
  const PointSet queries = search.queries.pick(left_out);
  Search rest{search.sites, queries, search.length};
  run(rest, {}, false);
  for (Index i = 0; i < queries.count(); ++i) {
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
    if (const auto recall = search_cells(search, options, trial, exactly)) {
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
    if (!sites.has_repeats()) {  // which spares two misses of the cache
      rows.push_back({square, site});
      continue;
    }
    const std::span<const std::int32_t> copies = sites.rows(site);
    repeats = repeats || copies.size() > 1;
    for (const std::int32_t row : copies.first(std::min(wanted, copies.size()))) {
      rows.push_back({square, row});
    }
  }
  if (repeats) std::sort(rows.begin(), rows.end());  // the rows of tied sites interleave
}

// The points and the queries, in one precision and multiplied by `scale`.
struct SearchInput {
  SearchInput(const Points& points, const Points* queries, Metric metric) {
    const bool cosine = metric == Metric::cosine;
    if (points.dense<float>() != nullptr &&
        (queries == nullptr || queries->dense<float>() != nullptr)) {
      const auto set_of = [&](const Points& rows, std::string_view what) {
        PointSet set(*rows.dense<float>());
        if (const Index zero = cosine ? set.normalize() : -1; zero >= 0)
          refuse_zero_row(what, zero);
        return set;
      };
      own = set_of(points, "points");
      if (queries != nullptr) others = set_of(*queries, "queries");
      return;
    }
    const auto columns_of = [&](const Points& rows, std::string_view what) {
      check_memory(12 * static_cast<double>(rows.rows()) * static_cast<double>(rows.cols()),
                   "a dense copy of the points", "take fewer columns");
      return cosine ? directions(rows, what) : point_columns(rows);
    };
    Matrix first = columns_of(points, "points");
    Matrix second = queries != nullptr ? columns_of(*queries, "queries") : Matrix();
    scale = roomy_scale(std::max(largest_coordinate(first), largest_coordinate(second)));
    scale_coordinates(scale, first);
    scale_coordinates(scale, second);
    own = PointSet(std::move(first));
    others = PointSet(std::move(second));
  }

  PointSet own;
  PointSet others;
  double scale = 1;
};

Neighbors search_dense_rows(const Points& points, const Points* queries,
                            const NeighborOptions& options) {
  const Index k = options.neighbors;
  const Index lists = queries != nullptr ? queries->rows() : points.rows();
  SearchInput input(points, queries, options.metric);
  const double scale = input.scale;
  const Sites sites(std::move(input.own));
  const Index wanted = queries != nullptr ? k : k + 1;
  Search search{sites.coordinates, queries != nullptr ? input.others : sites.coordinates,
                std::min(wanted, sites.coordinates.count())};

  const auto [method, recall] = run(search, options, chosen_card() != nullptr);
  Neighbors result{{}, {}, method, recall};
  result.indices.resize(lists, k);
  prefer_huge_pages(result.indices.data(), result.indices.size());
  result.distances = allocate(lists, k);
  for_each_share(search.queries.count(), 20 * static_cast<double>(k), [&](Range range) {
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
  return result;
}

// Whether the lists of the columns are so short that they beat dense products.
bool suits_sparse_search(const SparseMatrix& points, const NeighborOptions& options) {
  constexpr Index most_dense_columns = 32;  // for which a tree may be best
  constexpr double term_ns = 1;
  constexpr double scan_ns = 1;
  if (options.method != NeighborMethod::automatic) return options.method == NeighborMethod::sparse;
  const auto n = static_cast<double>(points.rows());
  const auto columns = static_cast<double>(points.cols());
  Vector lengths = Vector::Zero(points.cols());
  for (Index row = 0; row < points.rows(); ++row) {
    for (SparseMatrix::InnerIterator entry(points, row); entry; ++entry) ++lengths[entry.col()];
  }
  const double sparse_pair_ns = scan_ns + term_ns * lengths.squaredNorm() / (n * n);
  return points.cols() > most_dense_columns &&
         (2 * sparse_pair_ns < costs::screened_pair[1] * columns ||
          24 * n * columns > memory_limit());
}

SparseMatrix as_sparse(const Points& points) {
  if (points.sparse() != nullptr) return *points.sparse();
  return point_columns(points).transpose().sparseView(0, 0);
}

Neighbors find_neighbors(const Points& points, const Points* queries,
                         const NeighborOptions& options) {
  if (!(options.recall > 0 && options.recall <= 1)) {
    refuse("recall is {}; it must be above 0 and at most 1", options.recall);
  }
  const auto lists = static_cast<double>(queries != nullptr ? queries->rows() : points.rows());
  check_memory(32 * lists * static_cast<double>(options.neighbors), "listing the neighbours",
               fmt::format("ask for at most {:.0f}", std::floor(memory_limit() / 32 / lists)));
  const Stage stage("neighbours");
  Neighbors found;
  if (points.sparse() != nullptr && suits_sparse_search(*points.sparse(), options)) {
    const SparseMatrix others = queries != nullptr ? as_sparse(*queries) : SparseMatrix();
    found = search_sparse_rows(*points.sparse(), queries != nullptr ? &others : nullptr,
                               options.neighbors, options.metric);
  } else if (options.method == NeighborMethod::sparse) {
    refuse("method is 'sparse', but the points are not a sparse matrix");
  } else {
    found = search_dense_rows(points, queries, options);
  }
  if (options.metric == Metric::cosine) to_cosine_distances(found);
  return found;
}

}  // namespace

bool to_direction(Eigen::Ref<Vector> point) {
  // Dividing first keeps the squares in range, and makes exact multiples of a row equal.
  const double largest = point.lpNorm<Eigen::Infinity>();
  if (largest == 0) return false;
  point /= largest;
  point /= std::sqrt(std::inner_product(point.begin(), point.end(), point.begin(), 0.0));
  return true;
}

void refuse_zero_row(std::string_view what, Index row) {
  refuse("{}: row {} (counted from 0) is all zero, so it has no angle for the metric 'cosine'",
         what, row);
}

Matrix directions(const Points& points, std::string_view what, Index first_row) {
  Matrix columns = point_columns(points);
  std::vector<char> scaled(columns.cols());
  for_each_share(columns.cols(), 3.0 * static_cast<double>(columns.rows()), [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i)
      scaled[i] = to_direction(columns.col(i)) ? 1 : 0;
  });
  if (const auto zero = std::ranges::find(scaled, 0); zero != scaled.end()) {
    refuse_zero_row(what, first_row + (zero - scaled.begin()));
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

Neighbors nearest_neighbors(const View& points, const NeighborOptions& options) {
  return nearest_neighbors(Points(points), options);
}

Neighbors nearest_neighbors(const View& points, const View& queries,
                            const NeighborOptions& options) {
  return nearest_neighbors(Points(points), Points(queries), options);
}

Neighbors nearest_neighbors(const Points& points, const NeighborOptions& options) {
  check_points(points, "points");
  check_neighbors(options.neighbors, points.rows());
  return find_neighbors(points, nullptr, options);
}

Neighbors nearest_neighbors(const Points& points, const Points& queries,
                            const NeighborOptions& options) {
  check_points(points, "points");
  check_queries(queries, points.cols());
  check_range(options.neighbors, 1, points.rows(), "neighbors");
  return find_neighbors(points, &queries, options);
}

}  // namespace fiedler
