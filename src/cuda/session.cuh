// What the jobs on a card share: checked calls, memory, launches, and transfers through pinned
// buffers that the host's threads fill.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <mutex>

#include "core/card.hpp"

namespace fiedler::cuda {

inline constexpr int warp_size = 32;
inline constexpr unsigned whole_warp = 0xffffffff;

__host__ __device__ constexpr Size pieces(Size size, Size piece) {
  return (size + piece - 1) / piece;
}
__host__ __device__ constexpr Size round_up(Size size, Size step) {
  return pieces(size, step) * step;
}

/// The thread's number in a launch by Session::for_each.
__device__ inline Size thread_number() { return Size{blockIdx.x} * blockDim.x + threadIdx.x; }

/// Throws std::runtime_error unless `status` is success.
void check(cudaError_t status, const char* doing);

/// Makes a card the thread's own for a while, and then restores the one that the program had.
class CurrentCard {
 public:
  explicit CurrentCard(int number);
  ~CurrentCard();
  CurrentCard(const CurrentCard&) = delete;
  CurrentCard& operator=(const CurrentCard&) = delete;

 private:
  int number_;
  int outer_ = 0;
};

struct FreeOnCard {
  int number = 0;
  void operator()(void* data) const;
};

/// Uninitialized memory on a card.
template <class T>
using Array = std::unique_ptr<T, FreeOnCard>;

/// An open card. It lasts until the program ends.
class Context {
 public:
  Context(int number, const Host& host);

  [[nodiscard]] const cudaDeviceProp& properties() const { return properties_; }

 private:
  friend class Session;

  // One buffer is filled while the other travels.
  struct Staging {
    static constexpr Size bytes = 8 << 20;
    std::array<void*, 2> buffers;
    std::array<cudaEvent_t, 2> copied;
    std::array<cudaEvent_t, 2> reached;
  };

  int number_;
  Host host_;
  cudaDeviceProp properties_{};
  cudaMemPool_t pool_{};
  mutable std::mutex mutex_;
  mutable std::vector<Staging> spare_;
};

/// One call's use of a card, on the thread's own stream. The stream is idle when it ends.
class Session {
 public:
  /// `job` names the work in messages.
  Session(const Context& context, const char* job);
  ~Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  [[nodiscard]] const Host& host() const { return context_.host_; }
  [[nodiscard]] Size multiprocessors() const { return context_.properties_.multiProcessorCount; }

  /// Announces the bytes that are about to be allocated, so that a refusal can name all of them.
  void expect(Size bytes) { expected_ = bytes; }

  template <class T>
  [[nodiscard]] Array<T> allocate(Size count) {
    return {static_cast<T*>(allocate_bytes(count * Size{sizeof(T)})), {context_.number_}};
  }

  template <class T>
  void clear(T* data, Size count) {
    check(cudaMemsetAsync(data, 0, count * sizeof(T), cudaStreamPerThread), job_);
  }

  template <class... Parameters, class... Arguments>
  void launch(void (*kernel)(Parameters...), dim3 blocks, int threads, Size shared_bytes,
              const Arguments&... arguments) {
    kernel<<<blocks, threads, shared_bytes, cudaStreamPerThread>>>(arguments...);
    check(cudaGetLastError(), job_);
  }

  /// Lets a kernel have more than 48 KiB of shared memory.
  template <class Kernel>
  void allow_shared(Kernel kernel, int bytes) {
    check(cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize, bytes), job_);
  }

  /// Launches at least `count` threads.
  template <class Kernel, class... Arguments>
  void for_each(Size count, Kernel kernel, const Arguments&... arguments) {
    constexpr int threads = 256;
    if (count > 0) launch(kernel, pieces(count, threads), threads, 0, arguments...);
  }

  /// Sends `count` values. fill(place, begin, end) writes those from `begin` to `end` at `place`.
  template <class T, class Fill>
  void upload(T* to, Size count, const Fill& fill) {
    upload_values(to, count, sizeof(T), [&](void* place, Size begin, Size end) {
      fill(static_cast<T*>(place), begin, end);
    });
  }

  template <class T>
  [[nodiscard]] Array<T> copy_of(const T* values, Size count) {
    Array<T> copy = allocate<T>(count);
    upload(copy.get(), count,
           [&](T* place, Size begin, Size end) { std::copy(values + begin, values + end, place); });
    return copy;
  }

  template <class T>
  void download(const T* from, Size count, T* to) {
    download_values(from, count, sizeof(T), [&](void* place, Size begin, Size end) {
      std::copy_n(static_cast<const T*>(place), end - begin, to + begin);
    });
  }

  /// On the card a column has `height` rows, of which those that the matrix lacks are zero.
  void upload(Input matrix, double* to, Size height);
  void download(const double* from, Size height, Output matrix);

  /// Waits for the work that was queued before the last call of this. So the card stays busy, and
  /// the queue stays short enough for the work to be stopped.
  void pace();

  /// Waits for all work.
  void finish();

 private:
  using Transfer = std::function<void(void* place, Size begin, Size end)>;

  void* allocate_bytes(Size bytes);
  void upload_values(void* to, Size count, Size bytes_each, const Transfer& fill);
  void download_values(const void* from, Size count, Size bytes_each, const Transfer& drain);
  void wait_for(cudaEvent_t event);

  const Context& context_;
  const char* job_;
  CurrentCard current_;
  Context::Staging staging_{};
  Size expected_ = 0;
  Size allocated_ = 0;
  int next_buffer_ = 0;
  int next_mark_ = 0;
};

/// Calls work(column, first_row, end_row, offset) on the parts of columns that make up the entries
/// from `begin` to `end` of a matrix of `height` rows. `offset` counts from `begin`.
template <class Work>
void for_each_stretch(Size height, Size begin, Size end, const Work& work) {
  for (Size at = begin; at < end;) {
    const Size row = at % height;
    const Size count = std::min(height - row, end - at);
    work(at / height, row, row + count, at - begin);
    at += count;
  }
}

// The jobs, one in each file.
std::vector<std::int32_t> search(const Context& context, const SearchProblem& problem,
                                 const TakeCandidates& take);
std::unique_ptr<PairSum> make_pair_sum(const Context& context, const SumProblem& problem);
std::unique_ptr<Recurrence> make_recurrence(const Context& context, const Slices& matrix);

}  // namespace fiedler::cuda
