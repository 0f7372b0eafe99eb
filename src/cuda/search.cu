// The search for nearest neighbours through all pairs (screen.cuh has its kernels).
//
// Queries meet the sites in a scattered order, in rounds that double the number seen. So a round
// adds about as many candidates as there are neighbours wanted. Products in half precision settle
// most queries. Those whose neighbours are too close for that, beside their distance from the
// centre, are screened again by differences in single precision.
#include <numeric>

#include "cuda/screen.cuh"

namespace fiedler::cuda {
namespace {

// Coordinates are cut off at these. Sums of squares of the second stay finite in single precision.
constexpr float largest_half = 65504;
constexpr double largest_single = 1e15;

// A list has room for this many near ties. The host measures each one that stays.
constexpr Size spare_entries = 448;
constexpr Size most_list_bytes = Size{1} << 29;

// Pairs times axes that are queued at a time: about a tenth of a second on an H100.
constexpr double queued_products = 2.5e13;
constexpr double queued_differences = 1e12;

// Some of the stored points, in some order, and then zeros.
struct Picked {
  const float* coordinates;
  int dimensions;
  Size count;
  const std::int32_t* listed;  // null for all, in the order of the multiples of `stride`
  Size stride;

  __device__ Size number(Size place) const {
    return listed != nullptr ? listed[place] : place * stride % count;
  }
  __device__ float single(Size place, int axis) const {
    return place < count && axis < dimensions ? coordinates[number(place) * dimensions + axis] : 0;
  }
  __device__ __half operator()(Size place, int axis) const {
    return __float2half_rn(fminf(fmaxf(single(place, axis), -largest_half), largest_half));
  }

  // The squared length of a point as it is screened. The whole warp calls it.
  __device__ double square(Size place, bool halved) const {
    double sum = 0;
    for (int axis = lane(); axis < dimensions; axis += warp_size) {
      const double value = halved ? __half2float((*this)(place, axis)) : single(place, axis);
      sum += value * value;
    }
    for (int gap = warp_size / 2; gap > 0; gap /= 2) sum += __shfl_xor_sync(whole_warp, sum, gap);
    return sum;
  }
};

__global__ void pack_strips(Picked points, Size count, float* strips) {
  const Size at = thread_number();
  if (at >= count) return;
  const Size line = at / strip;
  strips[at] =
      points.single(line / points.dimensions * strip + at % strip, line % points.dimensions);
}

__global__ void set_biases(Picked sites, Size padded, bool by_products, float* biases) {
  const Size site = thread_number() / warp_size;
  if (site >= padded) return;
  const double bias = by_products ? -sites.square(site, true) / 2 : 0;
  if (lane() == 0) biases[site] = site < sites.count ? static_cast<float>(bias) : -INFINITY;
}

__global__ void start_lists(Picked queries, Size padded, bool by_products, Shortlists lists,
                            double* squares) {
  const Size query = thread_number() / warp_size;
  if (query >= padded) return;
  const double square = queries.square(query, by_products);
  if (lane() != 0) return;
  squares[query] = square;
  lists.counts[query] = 0;
  lists.cutoffs[query] = query < queries.count ? -INFINITY : INFINITY;
}

// Lays the lists end to end, in any order. The length of all goes after their starts.
__global__ void join_lists(Shortlists lists, Size queries, Picked sites, int* starts,
                           std::int32_t* joined) {
  const Size query = thread_number() / warp_size;
  if (query >= queries || lists.counts[query] > lists.capacity) return;
  const int count = lists.counts[query];
  int start = 0;
  if (lane() == 0) starts[query] = start = atomicAdd(starts + queries, count);
  start = __shfl_sync(whole_warp, start, 0);
  for (int i = lane(); i < count; i += warp_size) {
    joined[start + i] = sites.number(lists.entries[query * lists.capacity + i].site);
  }
}

// Multiples of the golden ratio spread evenly over a cloud that is stored in any order.
Size scattering_stride(Size count) {
  auto stride = static_cast<Size>(0.6180339887498949 * static_cast<double>(count));
  while (std::gcd(stride, count) != 1) ++stride;
  return stride;
}

// A tensor core cuts each of its 17 addends off at the last bit of the largest (Fasi, Higham,
// Mikaitis and Pranesh, 2021). The bound is nearly twice that, of |a|^2 + |b|^2 <= 3 |a|^2 + 2 r^2.
Rounding rounding_of(bool by_products, Size dimensions) {
  const double root = std::sqrt(static_cast<double>(dimensions));
  const double sums = static_cast<double>(dimensions + 32) * (by_products ? 0x1p-21 : 0x1p-23);
  if (by_products) return {0x1.01p-11, root * 0x1p-24, largest_half, 3 * sums, 2 * sums, true};
  return {0x1.01p-24, root * 1e-18, largest_single, 0, sums, false};
}

Size list_capacity(const SearchProblem& problem) { return 4 * problem.length + spare_entries; }

// One screen of some queries against all sites, batch by batch. The host takes the candidates of a
// batch while the card works on the next.
class Pass {
 public:
  Pass(Session& session, const SearchProblem& problem, const Picked& sites, const float* queries,
       const std::vector<std::int32_t>& listed, bool by_products, const TakeCandidates& take)
      : session_(session),
        sites_(sites),
        queries_(queries),
        listed_(listed),
        take_(take),
        length_(problem.length),
        capacity_(list_capacity(problem)),
        rounding_(rounding_of(by_products, sites.dimensions)),
        width_(by_products ? round_up(sites.dimensions, chunk_steps * fragment_side)
                           : sites.dimensions),
        padded_sites_(round_up(sites.count, strip)),
        batch_(batch_size()),
        on_card_(session.copy_of(listed.data(), listed.size())),
        packed_sites_(session.allocate<char>(padded_sites_ * point_bytes())),
        packed_queries_(session.allocate<char>(batch_ * point_bytes())),
        biases_(session.allocate<float>(padded_sites_)),
        squares_(session.allocate<double>(batch_)),
        entries_(session.allocate<Scored>(batch_ * capacity_)),
        counts_(session.allocate<int>(batch_)),
        cutoffs_(session.allocate<float>(batch_)),
        starts_(session.allocate<int>(batch_ + 1)),
        joined_(session.allocate<std::int32_t>(batch_ * capacity_)) {}

  // Returns the queries that gave up.
  std::vector<std::int32_t> run() {
    session_.allow_shared(screen_by_products, staged_bytes);
    pack(sites_, padded_sites_, Operand::columns, packed_sites_.get());
    session_.for_each(padded_sites_ * warp_size, set_biases, sites_, padded_sites_,
                      rounding_.by_products, biases_.get());
    const auto total = static_cast<Size>(listed_.size());
    for (Size first = 0; first < total; first += batch_) {
      const Size count = std::min(batch_, total - first);
      screen({queries_, sites_.dimensions, count, on_card_.get() + first, 0});
      hand_over();
      fetch(first, count);
      session_.host().advance(static_cast<double>(first + count) / static_cast<double>(total));
    }
    hand_over();
    return std::move(given_up_);
  }

 private:
  Size point_bytes() const { return width_ * (rounding_.by_products ? 2 : 4); }
  Shortlists lists() const {
    return {entries_.get(), counts_.get(), cutoffs_.get(), static_cast<int>(capacity_)};
  }

  // Two waves of blocks, at two blocks for each multiprocessor.
  Size batch_size() const {
    const Size strips = std::min({pieces(listed_.size(), strip), 4 * session_.multiprocessors(),
                                  pieces(most_list_bytes, strip * capacity_ * sizeof(Scored))});
    return strips * strip;
  }

  void pack(const Picked& points, Size padded, Operand operand, void* packed) {
    if (rounding_.by_products) {
      const Size count = padded * point_bytes() / sizeof(Fragment);
      session_.for_each(count, pack_fragments<Picked>, points, operand,
                        static_cast<int>(width_ / fragment_side), count,
                        static_cast<Fragment*>(packed));
    } else {
      session_.for_each(padded * width_, pack_strips, points, padded * width_,
                        static_cast<float*>(packed));
    }
  }

  void screen_range(Size strips, int begin, int end) {
    const void* queries = packed_queries_.get();
    const void* sites = packed_sites_.get();
    if (rounding_.by_products) {
      session_.launch(screen_by_products, strips, screen_threads, staged_bytes,
                      static_cast<const Fragment*>(queries), static_cast<const Fragment*>(sites),
                      biases_.get(), static_cast<int>(width_ / (chunk_steps * fragment_side)),
                      begin, end, lists());
    } else {
      session_.launch(screen_by_differences, strips, screen_threads, 0,
                      static_cast<const float*>(queries), static_cast<const float*>(sites),
                      biases_.get(), sites_.dimensions, begin, end, lists());
    }
  }

  void screen(const Picked& queries) {
    const Size padded = round_up(queries.count, strip);
    pack(queries, padded, Operand::rows, packed_queries_.get());
    session_.for_each(padded * warp_size, start_lists, queries, padded, rounding_.by_products,
                      lists(), squares_.get());
    const double queued = rounding_.by_products ? queued_products : queued_differences;
    const Size longest = round_up(1 + static_cast<Size>(queued / (batch_ * width_)), strip);
    for (Size seen = 0, paced = 0; seen < padded_sites_;) {
      const Size more = seen == 0 ? round_up(length_, strip) : std::min(seen, longest);
      const Size end = std::min(seen + more, padded_sites_);
      screen_range(padded / strip, static_cast<int>(seen), static_cast<int>(end));
      session_.for_each(queries.count * warp_size, prune, lists(), queries.count,
                        static_cast<int>(length_), rounding_, squares_.get());
      seen = end;
      if (seen - paced < longest) continue;
      paced = seen;
      hand_over();
      session_.pace();
    }
    session_.clear(starts_.get(), queries.count + 1);
    session_.for_each(queries.count * warp_size, join_lists, lists(), queries.count, sites_,
                      starts_.get(), joined_.get());
  }

  void fetch(Size first, Size count) {
    fetched_.first = first;
    fetched_.counts.resize(count);
    fetched_.starts.resize(count + 1);
    session_.download(counts_.get(), count, fetched_.counts.data());
    session_.download(starts_.get(), count + 1, fetched_.starts.data());
    fetched_.sites.resize(fetched_.starts.back());
    session_.download(joined_.get(), fetched_.starts.back(), fetched_.sites.data());
  }

  // Passes on what was last fetched, unless that is done.
  void hand_over() {
    const auto count = static_cast<Size>(fetched_.counts.size());
    const std::int32_t* queries = listed_.data() + fetched_.first;
    const auto each_ns = static_cast<double>(length_ * (50 + sites_.dimensions));
    session_.host().share(count, each_ns, [&](Size begin, Size end) {
      for (Size i = begin; i < end; ++i) {
        if (fetched_.counts[i] > capacity_) continue;
        take_({queries[i], fetched_.sites.data() + fetched_.starts[i], fetched_.counts[i]});
      }
    });
    for (Size i = 0; i < count; ++i) {
      if (fetched_.counts[i] > capacity_) given_up_.push_back(queries[i]);
    }
    fetched_.counts.clear();
  }

  Session& session_;
  Picked sites_;
  const float* queries_;
  const std::vector<std::int32_t>& listed_;
  const TakeCandidates& take_;
  Size length_;
  Size capacity_;
  Rounding rounding_;
  Size width_;  // the axes of a packed point
  Size padded_sites_;
  Size batch_;

  Array<std::int32_t> on_card_;  // a copy of `listed_`
  Array<char> packed_sites_;
  Array<char> packed_queries_;
  Array<float> biases_;
  Array<double> squares_;
  Array<Scored> entries_;
  Array<int> counts_;
  Array<float> cutoffs_;
  Array<int> starts_;
  Array<std::int32_t> joined_;

  struct {
    Size first = 0;
    std::vector<int> counts;
    std::vector<int> starts;
    std::vector<std::int32_t> sites;
  } fetched_;
  std::vector<std::int32_t> given_up_;
};

// The points, centred and scaled, in single precision.
Array<float> upload_points(Session& session, const SearchProblem& problem, Input points) {
  Array<float> stored = session.allocate<float>(points.rows * points.cols);
  session.upload(stored.get(), points.rows * points.cols, [&](float* place, Size begin, Size end) {
    for_each_stretch(points.rows, begin, end, [&](Size point, Size first, Size last, Size offset) {
      for (Size axis = first; axis < last; ++axis) {
        const double moved = (points(axis, point) - problem.centre[axis]) * problem.scale;
        place[offset + axis - first] =
            static_cast<float>(std::min(std::max(moved, -largest_single), largest_single));
      }
    });
  });
  return stored;
}

}  // namespace

std::vector<std::int32_t> search(const Context& context, const SearchProblem& problem,
                                 const TakeCandidates& take) {
  Session session(context, "the search for neighbours");
  const Size count = problem.sites.cols;
  const Size dimensions = problem.sites.rows;
  const bool among_sites =
      problem.queries.data == problem.sites.data && problem.queries.cols == count;
  session.expect(4 * dimensions * (count + (among_sites ? 0 : problem.queries.cols)) +
                 2 * round_up(dimensions, chunk_steps * fragment_side) * count +
                 std::min(problem.queries.cols * list_capacity(problem) * 8, most_list_bytes) * 3 /
                     2);
  const Array<float> sites = upload_points(session, problem, problem.sites);
  const Array<float> others =
      among_sites ? Array<float>() : upload_points(session, problem, problem.queries);
  const Picked scattered{sites.get(), static_cast<int>(dimensions), count, nullptr,
                         scattering_stride(count)};

  std::vector<std::int32_t> open(problem.queries.cols);
  std::iota(open.begin(), open.end(), 0);
  for (const bool by_products : {true, false}) {
    if (open.empty()) break;
    const float* queries = among_sites ? sites.get() : others.get();
    open = Pass(session, problem, scattered, queries, open, by_products, take).run();
  }
  return open;
}

}  // namespace fiedler::cuda
