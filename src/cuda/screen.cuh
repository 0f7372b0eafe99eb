// The kernels of the search for neighbours. A screen scores every pair of a strip of queries with a
// range of sites, and lists the sites that beat a query's cut-off. Pruning then raises the cut-off
// as far as the scores so far allow, with a margin for all rounding.
#pragma once

#include <cuda_pipeline_primitives.h>

#include "cuda/fragments.cuh"

namespace fiedler::cuda {

/// A nearer site has a higher score.
struct alignas(8) Scored {
  float score;
  std::int32_t site;
};

/// What a batch of queries has found so far. A count above `capacity` says that it has given up.
struct Shortlists {
  Scored* entries;
  int* counts;
  float* cutoffs;
  int capacity;
};

/// Four warps take a tile of 128 by 128 pairs, a quarter each.
inline constexpr int screen_threads = 4 * warp_size;
inline constexpr int quarter = strip / 2;
using Scores = float[quarter / 8][quarter / 4];

/// A block's part of the shortlists. No other block has its queries, so it counts in shared memory.
class Selection {
 public:
  __device__ Selection(const Shortlists& lists, int* counts) : lists_(lists), counts_(counts) {
    counts_[threadIdx.x] = lists.counts[first_query() + threadIdx.x];
#pragma unroll
    for (int i = 0; i < quarter / 8; ++i) {
      cutoffs_[i] = lists.cutoffs[first_query() + first_row() + row_of(i)];
    }
    __syncthreads();
  }

  __device__ static Size first_query() { return Size{blockIdx.x} * strip; }
  __device__ static int first_row() { return threadIdx.x / warp_size / 2 * quarter; }
  __device__ static int first_column() { return threadIdx.x / warp_size % 2 * quarter; }

  __device__ void offer(const Scores& scores, int first_site) const {
#pragma unroll
    for (int i = 0; i < quarter / 8; ++i) {
      float best = scores[i][0];
#pragma unroll
      for (int j = 1; j < quarter / 4; ++j) best = fmaxf(best, scores[i][j]);
      if (!(best > cutoffs_[i])) continue;
      const int row = first_row() + row_of(i);
      Scored* entries = lists_.entries + (first_query() + row) * lists_.capacity;
#pragma unroll
      for (int j = 0; j < quarter / 4; ++j) {
        if (!(scores[i][j] > cutoffs_[i])) continue;
        const int place = atomicAdd(counts_ + row, 1);
        if (place < lists_.capacity) {
          entries[place] = {scores[i][j], first_site + first_column() + column_of(j)};
        }
      }
    }
  }

  __device__ void finish() const {
    __syncthreads();
    lists_.counts[first_query() + threadIdx.x] = counts_[threadIdx.x];
  }

 private:
  const Shortlists& lists_;
  int* counts_;
  float cutoffs_[quarter / 8];
};

/// Operands reach shared memory in chunks of two steps, three chunks ahead of their use.
inline constexpr int chunk_steps = 2;
inline constexpr int chunk_fragments = chunk_steps * strip_fragments;
inline constexpr int stages = 4;
inline constexpr int staged_bytes = stages * 2 * chunk_fragments * sizeof(Fragment);

/// The score of site b for query a is a'b + bias, with the bias -|b|^2 / 2.
__global__ void __launch_bounds__(screen_threads, 2)
    screen_by_products(const Fragment* __restrict__ queries, const Fragment* __restrict__ sites,
                       const float* __restrict__ biases, int chunks, int first_site, int end_site,
                       Shortlists lists) {
  extern __shared__ Fragment staged[];
  __shared__ int counts[strip];
  const Selection selection(lists, counts);
  queries += fragment_at(Selection::first_query(), chunks * chunk_steps) + threadIdx.x;
  sites += fragment_at(first_site, chunks * chunk_steps) + threadIdx.x;

  // With 1, 2 or 4 chunks, a stage always holds the same chunk of the queries.
  const int total = (end_site - first_site) / strip * chunks;
  const int query_fetches = stages % chunks == 0 ? stages : total;
  unsigned fetched = 0;
  int query_chunk = 0;
  const auto fetch = [&] {
    Fragment* stage = staged + fetched % stages * 2 * chunk_fragments + threadIdx.x;
    const auto copy = [](Fragment* to, const Fragment* from) {
#pragma unroll
      for (int k = 0; k < chunk_fragments; k += screen_threads) {
        __pipeline_memcpy_async(to + k, from + k, sizeof(Fragment));
      }
    };
    if (fetched < total) {
      if (fetched < query_fetches) copy(stage, queries + Size{query_chunk} * chunk_fragments);
      copy(stage + chunk_fragments, sites + Size{fetched} * chunk_fragments);
    }
    __pipeline_commit();
    ++fetched;
    query_chunk = query_chunk + 1 < chunks ? query_chunk + 1 : 0;
  };
  for (int ahead = 1; ahead < stages; ++ahead) fetch();

  float bias[quarter / 4];
  load_columns(biases + first_site + Selection::first_column(), bias);
  for (int site = first_site; site < end_site; site += strip) {
    Scores scores;
#pragma unroll
    for (int k = 0; k < quarter / 8 * quarter / 4; ++k) {
      scores[k / (quarter / 4)][k % (quarter / 4)] = bias[k % (quarter / 4)];
    }
    load_columns(biases + min(site + strip, end_site - strip) + Selection::first_column(), bias);
    __builtin_assume(chunks > 0);
    for (int chunk = 0; chunk < chunks; ++chunk) {
      __pipeline_wait_prior(stages - 2);
      __syncthreads();
      const Fragment* stage = staged + (fetched + 1) % stages * 2 * chunk_fragments + lane();
      const Fragment* rows = stage + fragment_at(Selection::first_row(), 0);
      const Fragment* columns = stage + chunk_fragments + fragment_at(Selection::first_column(), 0);
      constexpr int across = quarter / fragment_side;
      Fragment own[chunk_steps][across];
      Fragment others[chunk_steps][across];
#pragma unroll
      for (int k = 0; k < chunk_steps * across; ++k) {
        const int offset = k / across * strip_fragments + k % across * warp_size;
        own[k / across][k % across] = rows[offset];
        others[k / across][k % across] = columns[offset];
      }
#pragma unroll
      for (int step = 0; step < chunk_steps; ++step) {
#pragma unroll
        for (int k = 0; k < across * across; ++k) {
          add_products(own[step][k / across], others[step][k % across], k / across * 2,
                       k % across * 4, scores);
        }
        if (step == 0) fetch();
      }
    }
    selection.offer(scores, site);
  }
  selection.finish();
}

/// The score is bias - |a - b|^2 / 2, with a bias of 0. A strip of points is stored axis by axis.
__global__ void __launch_bounds__(screen_threads, 2)
    screen_by_differences(const float* __restrict__ queries, const float* __restrict__ sites,
                          const float* __restrict__ biases, int dimensions, int first_site,
                          int end_site, Shortlists lists) {
  __shared__ int counts[strip];
  const Selection selection(lists, counts);
  for (int site = first_site; site < end_site; site += strip) {
    Scores scores;
    squares_by_differences(queries + Selection::first_query() * dimensions + Selection::first_row(),
                           sites + Size{site} * dimensions + Selection::first_column(), strip,
                           dimensions, scores);
    float bias[quarter / 4];
    load_columns(biases + site + Selection::first_column(), bias);
#pragma unroll
    for (int k = 0; k < quarter / 8 * quarter / 4; ++k) {
      float& score = scores[k / (quarter / 4)][k % (quarter / 4)];
      score = bias[k % (quarter / 4)] - score / 2;
    }
    selection.offer(scores, site);
  }
  selection.finish();
}

/// How far a screen may err. A point x is stored as x', with |x - x'| <= relative |x'| + absolute,
/// unless a coordinate is cut off at `largest`. For a query a and a site b at the distance
/// r' = |a' - b'|, the score gives r'^2 to within of_length |a'|^2 + of_distance r'^2.
struct Rounding {
  double relative;
  double absolute;
  double largest;
  double of_length;
  double of_distance;
  bool by_products;  ///< then r'^2 = |a'|^2 - 2 score, and else -2 score

  /// A score that every site beats which is truly no farther than some site with at least `score`.
  /// It is minus infinity if there is no such bound. `square` is |a'|^2.
  __device__ float cutoff(float score, double square) const {
    const double offset = by_products ? square : 0;
    const double length = sqrt(square);
    const double slack = of_length * square + absolute * absolute;
    const double moved = 2 * (relative * length + absolute);  // with |b'| <= |a'| + r'
    const double stored = sqrt(fmax(offset - 2.0 * score + slack, 0.0) / (1 - of_distance));
    const double truly = stored * (1 + relative) + moved;
    const double reach = (truly + moved) / (1 - relative);
    if (!(of_distance < 1 && length + reach < largest)) return -INFINITY;
    return __double2float_rd((offset - reach * reach * (1 + of_distance) - slack) / 2);
  }
};

/// An integer that is ordered as the score is, and back.
__device__ inline unsigned key_of(float score) {
  const unsigned bits = __float_as_uint(score);
  return bits >> 31 != 0 ? ~bits : bits | 1U << 31;
}
__device__ inline float score_of(unsigned key) {
  return __uint_as_float(key >> 31 != 0 ? key ^ 1U << 31 : ~key);
}

/// A warp finds the score in place `length` of a query's list, bit by bit. It raises the cut-off to
/// match, and drops the entries that no longer beat it.
__global__ void prune(Shortlists lists, Size queries, int length, Rounding rounding,
                      const double* __restrict__ squares) {
  const Size query = thread_number() / warp_size;
  if (query >= queries) return;
  Scored* entries = lists.entries + query * lists.capacity;
  const int count = lists.counts[query];
  float cutoff = NAN;  // which no score beats
  if (count <= lists.capacity) {
    unsigned key = 0;
    for (unsigned bit = 1U << 31; bit != 0; bit >>= 1) {
      int above = 0;
      for (int i = lane(); i < count; i += warp_size) {
        above += key_of(entries[i].score) >= (key | bit);
      }
      if (__reduce_add_sync(whole_warp, above) >= length) key |= bit;
    }
    cutoff = fmaxf(lists.cutoffs[query], rounding.cutoff(score_of(key), squares[query]));
  }
  int kept = isnan(cutoff) ? lists.capacity + 1 : 0;
  for (int first = 0; first < count && !isnan(cutoff); first += warp_size) {
    const Scored entry = first + lane() < count ? entries[first + lane()] : Scored{-INFINITY, 0};
    const unsigned keeping = __ballot_sync(whole_warp, entry.score > cutoff);
    __syncwarp();
    if (entry.score > cutoff) entries[kept + __popc(keeping & ((1U << lane()) - 1))] = entry;
    kept += __popc(keeping);
  }
  __syncwarp();
  if (lane() != 0) return;
  lists.counts[query] = kept;
  lists.cutoffs[query] = cutoff;
}

}  // namespace fiedler::cuda
