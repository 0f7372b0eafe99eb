#include "cuda/session.cuh"

#include <chrono>
#include <iomanip>
#include <sstream>
#include <thread>

#include "fiedler/error.hpp"

namespace fiedler::cuda {
namespace {

// Freed memory up to this size is kept, since the driver takes milliseconds to supply it again.
constexpr std::uint64_t kept_bytes = std::uint64_t{2} << 30;

// The time that one of the host's threads takes to copy a byte.
constexpr double copy_ns = 0.15;

// A destructor cannot throw. A fault of the card persists, and the next checked call reports it.
void forget(cudaError_t status) {
  if (status != cudaSuccess) cudaGetLastError();
}

}  // namespace

void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  forget(status);
  throw std::runtime_error(std::string("CUDA failed in ") + doing + ": " +
                           cudaGetErrorString(status) + " (" + cudaGetErrorName(status) + ")");
}

CurrentCard::CurrentCard(int number) : number_(number) {
  check(cudaGetDevice(&outer_), "choosing the card");
  check(cudaSetDevice(number), "choosing the card");
}

CurrentCard::~CurrentCard() {
  if (outer_ != number_) forget(cudaSetDevice(outer_));
}

void FreeOnCard::operator()(void* data) const {
  int outer = number;
  forget(cudaGetDevice(&outer));
  forget(cudaSetDevice(number));
  forget(cudaFreeAsync(data, cudaStreamPerThread));
  forget(cudaSetDevice(outer));
}

Context::Context(int number, const Host& host) : number_(number), host_(host) {
  const char* doing = "opening the card";
  check(cudaGetDeviceProperties(&properties_, number), doing);
  if (properties_.major < 8) {
    throw InputError(std::string("the ") + properties_.name + " has compute capability " +
                     std::to_string(properties_.major) + "." + std::to_string(properties_.minor) +
                     "; Fiedler needs 8.0 or later");
  }
  const CurrentCard current(number);
  // A pool of its own leaves the settings of other libraries in the program alone.
  cudaMemPoolProps pool{};
  pool.allocType = cudaMemAllocationTypePinned;
  pool.location = {cudaMemLocationTypeDevice, number};
  check(cudaMemPoolCreate(&pool_, &pool), doing);
  std::uint64_t threshold = kept_bytes;
  check(cudaMemPoolSetAttribute(pool_, cudaMemPoolAttrReleaseThreshold, &threshold), doing);
}

Session::Session(const Context& context, const char* job)
    : context_(context), job_(job), current_(context.number_) {
  const std::scoped_lock lock(context.mutex_);
  if (!context.spare_.empty()) {
    staging_ = context.spare_.back();
    context.spare_.pop_back();
    return;
  }
  for (int i = 0; i < 2; ++i) {
    check(cudaMallocHost(&staging_.buffers[i], Context::Staging::bytes), job);
    check(cudaEventCreateWithFlags(&staging_.copied[i], cudaEventDisableTiming), job);
    check(cudaEventCreateWithFlags(&staging_.reached[i], cudaEventDisableTiming), job);
  }
}

Session::~Session() {
  forget(cudaStreamSynchronize(cudaStreamPerThread));
  const std::scoped_lock lock(context_.mutex_);
  context_.spare_.push_back(staging_);
}

void* Session::allocate_bytes(Size bytes) {
  void* data = nullptr;
  if (bytes == 0) return data;
  const cudaError_t status =
      cudaMallocFromPoolAsync(&data, bytes, context_.pool_, cudaStreamPerThread);
  if (status == cudaErrorMemoryAllocation) {
    forget(status);
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaStreamSynchronize(cudaStreamPerThread), job_);
    check(cudaMemPoolTrimTo(context_.pool_, 0), job_);
    check(cudaMemGetInfo(&free, &total), job_);
    std::ostringstream message;
    message << std::setprecision(3) << job_ << " needs "
            << std::max(expected_, allocated_ + bytes) / 1e9 << " GB on the "
            << context_.properties_.name << ", which has " << (free + allocated_) / 1e9
            << " GB free of " << total / 1e9 << " GB; take the device 'cpu', or less input";
    throw InputError(message.str());
  }
  check(status, job_);
  allocated_ += bytes;
  return data;
}

void Session::upload_values(void* to, Size count, Size bytes_each, const Transfer& fill) {
  const Size most = Context::Staging::bytes / bytes_each;
  for (Size first = 0; first < count; first += most, next_buffer_ ^= 1) {
    const Size size = std::min(most, count - first);
    char* buffer = static_cast<char*>(staging_.buffers[next_buffer_]);
    wait_for(staging_.copied[next_buffer_]);
    host().share(size, copy_ns * bytes_each, [&](Size begin, Size end) {
      fill(buffer + begin * bytes_each, first + begin, first + end);
    });
    check(cudaMemcpyAsync(static_cast<char*>(to) + first * bytes_each, buffer, size * bytes_each,
                          cudaMemcpyHostToDevice, cudaStreamPerThread),
          job_);
    check(cudaEventRecord(staging_.copied[next_buffer_], cudaStreamPerThread), job_);
  }
}

void Session::download_values(const void* from, Size count, Size bytes_each,
                              const Transfer& drain) {
  const Size most = Context::Staging::bytes / bytes_each;
  const auto request = [&](Size first, int buffer) {
    if (first >= count) return;
    check(cudaMemcpyAsync(staging_.buffers[buffer],
                          static_cast<const char*>(from) + first * bytes_each,
                          std::min(most, count - first) * bytes_each, cudaMemcpyDeviceToHost,
                          cudaStreamPerThread),
          job_);
    check(cudaEventRecord(staging_.copied[buffer], cudaStreamPerThread), job_);
  };
  request(0, next_buffer_);
  for (Size first = 0; first < count; first += most, next_buffer_ ^= 1) {
    request(first + most, next_buffer_ ^ 1);
    char* buffer = static_cast<char*>(staging_.buffers[next_buffer_]);
    wait_for(staging_.copied[next_buffer_]);
    host().share(std::min(most, count - first), copy_ns * bytes_each, [&](Size begin, Size end) {
      drain(buffer + begin * bytes_each, first + begin, first + end);
    });
  }
}

void Session::upload(Input matrix, double* to, Size height) {
  upload(to, height * matrix.cols, [&](double* place, Size begin, Size end) {
    for_each_stretch(height, begin, end, [&](Size column, Size first, Size last, Size offset) {
      const Size given = std::clamp<Size>(matrix.rows - first, 0, last - first);
      if (given > 0) std::copy_n(&matrix(first, column), given, place + offset);
      std::fill_n(place + offset + given, last - first - given, 0.0);
    });
  });
}

void Session::download(const double* from, Size height, Output matrix) {
  // The first touch of new memory costs more than the transfer, and the card is still at work.
  constexpr Size page = 4096 / sizeof(double);
  constexpr double touch_ns = 250;
  host().share(matrix.rows * matrix.cols / page, touch_ns, [&](Size begin, Size end) {
    for (Size at = begin * page; at < end * page; at += page) {
      matrix(at % matrix.rows, at / matrix.rows) = 0;
    }
  });
  const Size count = height * (matrix.cols - 1) + matrix.rows;
  download_values(from, count, sizeof(double), [&](void* place, Size begin, Size end) {
    for_each_stretch(height, begin, end, [&](Size column, Size first, Size last, Size offset) {
      if (first >= matrix.rows) return;
      std::copy_n(static_cast<const double*>(place) + offset, std::min(last, matrix.rows) - first,
                  &matrix(first, column));
    });
  });
}

void Session::pace() {
  check(cudaEventRecord(staging_.reached[next_mark_], cudaStreamPerThread), job_);
  next_mark_ ^= 1;
  wait_for(staging_.reached[next_mark_]);
}

void Session::finish() {
  pace();
  wait_for(staging_.reached[next_mark_ ^ 1]);
}

// A short wait spins, since waking costs more than most transfers.
void Session::wait_for(cudaEvent_t event) {
  using namespace std::chrono_literals;
  const auto end_of_spinning = std::chrono::steady_clock::now() + 5ms;
  for (;;) {
    host().checkpoint();
    const cudaError_t status = cudaEventQuery(event);
    if (status != cudaErrorNotReady) return check(status, job_);
    if (std::chrono::steady_clock::now() > end_of_spinning) std::this_thread::sleep_for(50us);
  }
}

}  // namespace fiedler::cuda
